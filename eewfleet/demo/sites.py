"""A made-up company's sites, each in a real city."""

from forecasts.models import Site

_FIELDS = ("code", "name", "latitude", "longitude", "area_code", "profile")
_SITES = {
    "北海道・東北": [
        ("sapporo", "札幌支店", 43.062, 141.354, "101", "detailed"),
        ("kushiro", "釧路倉庫", 42.985, 144.382, "161", "staff_broadcast"),
        ("hakodate", "函館店", 41.769, 140.729, "106", "public_broadcast"),
        ("hachinohe", "八戸工場", 40.512, 141.488, "202", "machine"),
        ("morioka", "盛岡営業所", 39.702, 141.154, "212", "detailed"),
        ("akita", "秋田営業所", 39.720, 140.103, "231", "warning_only"),
        ("sendai", "仙台支店", 38.268, 140.870, "222", "detailed"),
        ("iwaki", "いわき工場", 37.050, 140.888, "251", "machine"),
    ],
    "関東": [
        ("mito", "水戸営業所", 36.366, 140.471, "300", "detailed"),
        ("saitama", "さいたま物流センター", 35.862, 139.646, "331", "staff_broadcast"),
        ("chiba", "千葉工場", 35.607, 140.106, "341", "machine"),
        ("tokyo", "東京本社", 35.681, 139.767, "350", "detailed"),
        ("yokohama", "横浜店", 35.466, 139.622, "360", "public_broadcast"),
    ],
    "中部": [
        ("niigata", "新潟支店", 37.916, 139.036, "372", "detailed"),
        ("toyama", "富山工場", 36.696, 137.214, "380", "detailed"),
        ("kanazawa", "金沢店", 36.561, 136.657, "391", "public_broadcast"),
        ("nanao", "七尾営業所", 37.043, 136.967, "390", "detailed"),
        ("nagano", "長野研究所", 36.649, 138.195, "420", "staff_broadcast"),
        ("shizuoka", "静岡営業所", 34.976, 138.383, "442", "detailed"),
        ("hamamatsu", "浜松工場", 34.711, 137.726, "443", "machine"),
        ("nagoya", "名古屋支店", 35.181, 136.907, "451", "detailed"),
    ],
    "近畿・中国・四国": [
        ("osaka", "大阪支社", 34.694, 135.502, "520", "detailed"),
        ("kobe", "神戸物流センター", 34.690, 135.196, "531", "staff_broadcast"),
        ("wakayama", "和歌山営業所", 34.230, 135.171, "550", "warning_only"),
        ("matsue", "松江営業所", 35.468, 133.049, "570", "detailed"),
        ("hiroshima", "広島支店", 34.385, 132.455, "592", "detailed"),
        ("kochi", "高知営業所", 33.559, 133.531, "631", "detailed"),
    ],
    "九州・沖縄": [
        ("fukuoka", "福岡支店", 33.590, 130.402, "710", "detailed"),
        ("kumamoto", "熊本工場", 32.803, 130.708, "741", "machine"),
        ("miyazaki", "宮崎店", 31.908, 131.420, "762", "public_broadcast"),
        ("naha", "那覇営業所", 26.212, 127.679, "801", "detailed"),
    ],
}


def demo_sites() -> list[Site]:
    return [
        Site(**dict(zip(_FIELDS, row, strict=True)), group=group, accept_training=True)
        for group, rows in _SITES.items()
        for row in rows
    ]
