"""One made-up report in every format: issued just before midnight, with the shaking arriving after it."""

import base64
import gzip
import io
import json
import zipfile
from datetime import datetime

from receivers.formats import decode
from receivers.reports import JST
from tests.support.telegrams import Quake, area, link_test, observed_area, station

QUAKE = Quake(datetime(2026, 3, 1, 23, 59, 50, tzinfo=JST), "20260301235952", magnitude=6.8)
_NAMES = {"390": "石川県能登", "380": "富山県東部", "370": "新潟県上越", "420": "長野県北部"}
XML_AREAS = [
    area("390", "6-", upper="6+", warning=True, name=_NAMES["390"], prefecture="石川"),
    area("380", "5-", warning=True, arrival=QUAKE.at(15), name=_NAMES["380"], prefecture="富山"),
    area("370", "4", upper="over", warning=True, plum=True, arrival=QUAKE.at(4), name=_NAMES["370"],
         prefecture="新潟"),
    area("420", "3", upper="4", arrival=QUAKE.at(30), name=_NAMES["420"], prefecture="長野"),
]  # fmt: skip
XML = QUAKE.forecast(3, areas=XML_AREAS, max_intensity="6+")

CODE_SOURCE = (
    "260301235950\nND20260301235952 NCN003 JD////////////// JN///\n"
    "495 N375 E1372 010 68 6+ RK44444 RT11/// RC0////"
)
CODE_AREAS = ["390 S6+6- ////// 11", "380 S5-5- 000005 10", "370 S04// 235954 19", "420 S0403 000020 00"]
CODE = f"37 03 00 260301235955 C11\n{CODE_SOURCE}\nEBI {' '.join(CODE_AREAS)}\n9999="
CODE_WARNING = (
    "47 03 00 260301235955 C11 260301235950 ND20260301235952 NCPN02 9777 N375 E1372 010 PRC0000/ "
    "CAI 0000 CPI 0000 CBI 000 PAI 9934 PPI 9170 9160 9150 PBI 390 380 370 381 NCP "
    + CODE.partition("260301235950")[2]
)
CODE_REALTIME = f"61 04 00 260301235955 C11 {CODE_SOURCE} EIP 1720500 P56 17204AA P-1 1720400 PA4 9999="
CODE_CANCELLATION = (
    "39 03 10 260302000010 C11 260301235950 ND20260301235952 NCN003 JD////////////// JN/// "
    "/// //// ///// /// // // RK///// RT///// RC///// 9999="
)


def dmdata():
    def region(code, lower, upper, kind, seconds=None):
        arrival = {"arrivalTime": QUAKE.at(seconds).isoformat()} if seconds else {}
        return {
            "code": code,
            "name": _NAMES[code],
            "isWarning": kind[0] == "1",
            "isPlum": kind[1] == "9",
            "forecastMaxInt": {"from": lower, "to": upper},
            "kind": {"code": kind},
            **arrival,
        }

    hypocentre = {
        "name": "能登半島沖",
        "coordinate": {"latitude": {"value": "37.5000"}, "longitude": {"value": "137.2000"}},
        "depth": {"value": "10"},
        "accuracy": {"epicenters": ["4", "4"], "magnitudeCalculation": "4"},
    }
    regions = [
        region("390", "6-", "6+", "11"),
        region("380", "5-", "5-", "10", 15),
        region("370", "4", "over", "19", 4),
        region("420", "3", "4", "00", 30),
    ]
    return {
        "_schema": {"type": "eew-information", "version": "1.0.0"},
        "type": "緊急地震速報（地震動予報）",
        "status": "通常",
        "infoType": "発表",
        "pressDateTime": "2026-03-01T14:59:55Z",
        "reportDateTime": "2026-03-01T23:59:55+09:00",
        "eventId": QUAKE.event_id,
        "serialNo": "3",
        "body": {
            "isLastInfo": False,
            "isCanceled": False,
            "isWarning": True,
            "regions": [{"code": "390", "name": _NAMES["390"], "kind": {"code": "31"}}],
            "earthquake": {
                "originTime": QUAKE.origin.isoformat(),
                "hypocenter": hypocentre,
                "magnitude": {"value": "6.8"},
            },
            "intensity": {"forecastMaxInt": {"from": "6+", "to": "6+"}, "regions": regions},
        },
    }


def dmdata_observation():
    document = dmdata() | {"type": "震源・震度に関する情報"}
    document["body"]["intensity"] = {
        "maxInt": "4",
        "regions": [{"code": "380", "name": _NAMES["380"], "maxInt": "4", "maxLgInt": "1"}],
        "stations": [{"code": "1620130", "name": "試験町＊", "int": "4"}, {"code": "1620131", "int": "!5-"}],
    }
    return document


def frame(body, compression="gzip", test=False):
    packed = {"gzip": gzipped, "zip": zipped, None: bytes}[compression](body)
    return {
        "type": "data",
        "head": {"type": "VXSE45", "time": "2026-03-01T14:59:00.000Z", "test": test},
        "format": "xml",
        "compression": compression,
        "encoding": "base64" if compression else "utf-8",
        "body": (base64.b64encode(packed) if compression else packed).decode(),
    }


def wolfx():
    def entry(code, upper, lower, clock, kind, remark):
        return {"Chiiki": _NAMES[code], "Shindo1": upper, "Shindo2": lower, "Time": clock, "Type": kind,
                "Arrive": remark}  # fmt: skip

    return {
        "type": "jma_eew",
        "Title": "緊急地震速報（警報）",
        "Issue": {"Source": "東京", "Status": "通常"},
        "EventID": QUAKE.event_id,
        "Serial": 3,
        "AnnouncedTime": "2026/03/01 23:59:55",
        "OriginTime": "2026/03/01 23:59:50",
        "Hypocenter": "能登半島沖",
        "Latitude": 37.5,
        "Longitude": 137.2,
        "Magunitude": 6.8,
        "Depth": 10,
        "MaxIntensity": "6強",
        "Accuracy": {"Epicenter": "IPF 法（5 点以上）", "Magnitude": "全点全相"},
        "WarnArea": [
            entry("390", "6強", "6弱", "//////", "警報", "既に到達と予測"),
            entry("380", "5弱", "5弱", "000005", "警報", "未到達"),
            entry("370", "4", "不明", "235954", "警報", "主要動到達時刻の予測なし（PLUM 法による予測）"),
            entry("420", "4", "3", "000020", "予報", "未到達"),
        ],
        "isTraining": False,
        "isAssumption": False,
        "isWarn": True,
        "isFinal": False,
        "isCancel": False,
        "OriginalText": CODE,
    }


def p2p_warning():
    def entry(code, prefecture, lower, upper, kind, arrival):
        return {"pref": prefecture, "name": _NAMES[code], "scaleFrom": lower, "scaleTo": upper,
                "kindCode": kind, "arrivalTime": arrival}  # fmt: skip

    return {
        "code": 556,
        "time": "2026/03/01 23:59:55.120",
        "cancelled": False,
        "issue": {"time": "2026/03/01 23:59:55", "eventId": QUAKE.event_id, "serial": "1"},
        "earthquake": {"originTime": "2026/03/01 23:59:50", "condition": "", "hypocenter": _p2p_hypocentre()},
        "areas": [
            entry("390", "石川", 55, 60, "11", None),
            entry("380", "富山", 45, 45, "10", "2026/03/02 00:00:05"),
            entry("370", "新潟", 40, 99, "19", "2026/03/01 23:59:54"),
        ],
    }


def p2p_observation():
    return {
        "code": 551,
        "time": "2026/03/02 00:03:01.500",
        "issue": {"time": "2026/03/02 00:03:00", "type": "DetailScale", "correct": "None"},
        "earthquake": {"time": "2026/03/01 23:59:00", "hypocenter": _p2p_hypocentre(), "maxScale": 45},
        "points": [
            {"pref": "富山県", "addr": _NAMES["380"], "isArea": True, "scale": 45},
            {"pref": "富山県", "addr": "試験町", "isArea": False, "scale": 40},
            {"pref": "富山県", "addr": "試験村", "isArea": False, "scale": 46},
        ],
    }


def _p2p_hypocentre():
    return {"name": "能登半島沖", "latitude": 37.5, "longitude": 137.2, "depth": 10, "magnitude": 6.8}


def gzipped(content):
    return gzip.compress(content, mtime=0)


def zipped(*contents, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, content in enumerate(contents):
            archive.writestr(zipfile.ZipInfo(f"{number}.xml"), content, method)
    return buffer.getvalue()


def as_bytes(telegram):
    if isinstance(telegram, dict | list):
        telegram = json.dumps(telegram, ensure_ascii=False)
    return telegram.encode() if isinstance(telegram, str) else telegram


def read(telegram):
    """The one report in bytes, text or a JSON document."""
    (report,) = decode(as_bytes(telegram))
    return report


def edited(telegram, old, new):
    """Fails if there is nothing to replace, so that a test cannot pass on the unchanged telegram."""
    telegram = as_bytes(telegram)
    assert as_bytes(old) in telegram
    return telegram.replace(as_bytes(old), as_bytes(new))


def documents():
    return {
        "dmdata": dmdata(),
        "dmdata_observation": dmdata_observation(),
        "frame": frame(XML),
        "zip_frame": frame(as_bytes(dmdata()), "zip"),
        "code_frame": frame(CODE.encode(), None),
        "wolfx": wolfx(),
        "p2p_warning": p2p_warning(),
        "p2p_array": [p2p_observation(), p2p_warning()],
    }


def telegrams():
    stations = [station("1620130", value=4.4)]
    others = {
        "xml": XML,
        "xml_utf16": XML.decode().encode("utf-16"),
        "xml_realtime": QUAKE.realtime(stations=stations, assumed=True),
        "xml_observed": QUAKE.observed(areas=[observed_area("380", "4", stations)]),
        "xml_link_test": link_test(QUAKE.origin),
        "gzip": gzipped(XML),
        "zip": zipped(XML),
        "code": CODE,
        "code_parts": CODE.replace("C11", "C20").replace(" 370", " 9999= 37 03 00 260301235955 C11 370"),
        "code_warning": CODE_WARNING,
        "code_realtime": CODE_REALTIME,
        "code_cancellation": CODE_CANCELLATION,
    }
    return {name: as_bytes(telegram) for name, telegram in (others | documents()).items()}
