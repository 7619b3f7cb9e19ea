"""Names the prefecture (府県予報区) of a sub-area, for the formats that give only the sub-area's code."""

from bisect import bisect_right

# JMA numbers sub-areas from north to south. Each entry is the lowest code of a run.
_RUNS = {
    100: "北海道道央", 105: "北海道道南", 115: "北海道道央", 119: "北海道道南", 120: "北海道道央",
    125: "北海道道北", 140: "北海道道東", 145: "北海道道南", 155: "北海道道東",
    200: "青森", 210: "岩手", 220: "宮城", 230: "秋田", 240: "山形", 250: "福島",
    300: "茨城", 310: "栃木", 320: "群馬", 330: "埼玉", 340: "千葉",
    350: "東京", 354: "伊豆諸島", 359: "小笠原", 360: "神奈川",
    370: "新潟", 380: "富山", 390: "石川", 400: "福井", 410: "山梨", 420: "長野",
    430: "岐阜", 440: "静岡", 450: "愛知", 460: "三重",
    500: "滋賀", 510: "京都", 520: "大阪", 530: "兵庫", 540: "奈良", 550: "和歌山",
    560: "鳥取", 570: "島根", 580: "岡山", 590: "広島", 600: "徳島", 610: "香川", 620: "愛媛", 630: "高知",
    700: "山口", 710: "福岡", 720: "佐賀", 730: "長崎", 740: "熊本", 750: "大分", 760: "宮崎",
    770: "鹿児島", 778: "奄美(群島)", 800: "沖縄本島", 803: "大東島", 804: "宮古島", 805: "八重山",
    # The gaps between regions.
    170: None, 260: None, 470: None, 640: None, 780: None, 810: None,
}  # fmt: skip
_STARTS = sorted(_RUNS)
_BY_CODE = {str(code): _RUNS[_STARTS[bisect_right(_STARTS, code) - 1]] for code in range(100, 1000)}


def prefecture_of(area_code: str) -> str | None:
    return _BY_CODE.get(area_code)
