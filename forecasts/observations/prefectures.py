"""Roughly where each prefecture is, to tell which epicentre a first bulletin may belong to."""

from collections.abc import Collection

from forecasts.methods.positions import Positions

# By the start of the name. Far islands come twice: with their prefecture, and as JMA's own district.
_MIDDLES = (
    ("北海道", 43.2, 141.3), ("北海道", 42.2, 141.1), ("北海道", 44.4, 142.1), ("北海道", 43.4, 144.0),
    ("青森", 40.8, 140.8), ("岩手", 39.6, 141.4), ("宮城", 38.5, 141.0), ("秋田", 39.7, 140.3),
    ("山形", 38.5, 140.1), ("福島", 37.4, 140.3), ("茨城", 36.2, 140.3), ("栃木", 36.6, 139.8),
    ("群馬", 36.4, 139.1), ("埼玉", 36.0, 139.4), ("千葉", 35.6, 140.2), ("神奈川", 35.4, 139.5),
    ("東京", 35.7, 139.6), ("東京都", 33.6, 139.6), ("東京都", 26.9, 142.2),
    ("伊豆諸島", 33.6, 139.6), ("小笠原", 26.9, 142.2),
    ("新潟", 37.6, 138.8), ("富山", 36.7, 137.2), ("石川", 36.8, 136.8), ("福井", 35.9, 136.1),
    ("山梨", 35.6, 138.6), ("長野", 36.1, 138.1), ("岐阜", 35.6, 137.0), ("静岡", 34.9, 138.4),
    ("愛知", 35.1, 137.1), ("三重", 34.6, 136.5), ("滋賀", 35.2, 136.1), ("京都", 35.2, 135.5),
    ("大阪", 34.6, 135.5), ("兵庫", 34.9, 134.9), ("奈良", 34.5, 135.8), ("和歌山", 33.9, 135.5),
    ("鳥取", 35.4, 133.8), ("島根", 35.2, 132.7), ("岡山", 34.9, 133.8), ("広島", 34.5, 132.8),
    ("徳島", 34.0, 134.3), ("香川", 34.3, 134.0), ("愛媛", 33.7, 132.8), ("高知", 33.4, 133.4),
    ("山口", 34.2, 131.6), ("福岡", 33.6, 130.6), ("佐賀", 33.3, 130.2), ("長崎", 33.1, 129.7),
    ("熊本", 32.6, 130.7), ("大分", 33.2, 131.5), ("宮崎", 32.1, 131.3),
    ("鹿児島", 31.4, 130.5), ("鹿児島県", 28.0, 129.2), ("奄美", 28.0, 129.2),
    ("沖縄", 26.4, 127.7), ("沖縄県", 25.9, 131.3), ("沖縄県", 24.8, 125.2), ("沖縄県", 24.4, 123.8),
    ("大東島", 25.9, 131.3), ("宮古島", 24.8, 125.2), ("八重山", 24.4, 123.8),
)  # fmt: skip
_POSITIONS = Positions([north for _, north, _ in _MIDDLES], [east for _, _, east in _MIDDLES])


def distances_km(prefectures: Collection[str], position: tuple[float, float]) -> tuple[float, float] | None:
    """To the nearest of these, and to the nearest of all. None if no name is known."""
    rows = [row for row, (start, *_) in enumerate(_MIDDLES) if any(n.startswith(start) for n in prefectures)]
    distances = _POSITIONS.distances_km(*position)
    return (float(distances[rows].min()), float(distances.min())) if rows else None
