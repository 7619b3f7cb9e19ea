// Whether this display can alert, and what is wrong with it.

import { say } from "./words.js";

const PC_CLOCK_OFF_MS = 5000;

/** That of a page that cannot work out, draw or sound its alerts. */
export const OUT_OF_ORDER = {
  able: false,
  refused: false,
  mute: false,
  reasons: [say("この画面に障害があり、速報を正しく表示・報知できません。", "This page cannot show or sound alerts properly.")],
  cautions: [],
  notes: [],
};

const faultsOf = ({ health }) => (health?.faults ?? []).map((fault) => say(fault.ja, fault.en));

function whyUnable(links, refused, kiosk) {
  if (!refused && links.some((link) => link.garbled)) {
    return [say("サーバーからのメッセージを読み取れません。", "A message from the server cannot be read.")];
  }
  const live = links.filter((link) => link.live);
  if (live.length) {
    const faults = live.flatMap(faultsOf);
    if (faults.length) return [...new Set(faults)];
    return live[0].health
      ? [say("サーバーに障害があります。", "The server has a fault.")]
      : [say("サーバーの状態を確認できません。", "The server has not said whether it can alert.")];
  }
  if (refused && kiosk) {
    return [say("この端末の登録は取り消されました。", "This display's token has been revoked.")];
  }
  if (refused) {
    return [
      say("ログアウトしたか、この拠点を見る権限がありません。", "You are signed out, or may no longer see this site."),
    ];
  }
  if (links.some((link) => link.fellSilent)) {
    return [say("サーバーからの応答が途絶えました。再接続しています。", "The server has gone silent. Reconnecting.")];
  }
  if (links.some((link) => link.failures)) {
    return [say("サーバーに接続できません。再接続しています。", "There is no connection to the server. Reconnecting.")];
  }
  return [say("サーバーに接続しています。", "Connecting to the server.")];
}

function pcClockNote(errorMs) {
  const seconds = Math.round(errorMs / 1000);
  const [ja, en] =
    seconds < 120
      ? [`${seconds}秒`, `${seconds} s`]
      : [`${Math.round(seconds / 60)}分`, `${Math.round(seconds / 60)} min`];
  return say(
    `この端末の時計が${ja}ずれています。表示にはサーバーの時刻を使っています。`,
    `This computer's clock is ${en} off. The display goes by the server's time.`,
  );
}

/** `links` has the most trusted first. `faults` go to the server; `reasons` and `cautions` on the screen. */
export function conditionOf({ links, admission: { refused, copyFailed }, kiosk, speaker, clips, broken }) {
  const [best] = links;
  const pcClockError = Math.abs(Date.now() - best.clock.now());
  const found = [
    ["clock", best.live && pcClockError > PC_CLOCK_OFF_MS, pcClockNote(pcClockError)],
    [
      "slow_link",
      best.live && !best.clock.sure,
      say(
        "通信が遅く、時刻を確かめられません。残り秒数がずれるおそれがあります。",
        "The line is too slow to check the time, so a countdown may be off.",
      ),
    ],
    [
      "server_lost",
      best.able && links.some((link) => (link.live ? !link.able : link.failures)),
      say(
        "一部のサーバーが使えません。残りのサーバーで受信しています。",
        "One of the servers is unavailable. Alerts come from the rest.",
      ),
    ],
    [
      "no_speech",
      clips.speechFailed,
      say("音声を読み込めません。チャイムだけが鳴ります。", "The speech did not load. Only the chime will sound."),
    ],
    [
      "bad_sound",
      clips.hasBrokenUpload,
      say(
        "登録された報知音を再生できません。内蔵の音を使います。",
        "An uploaded sound cannot be played. The built-in one is used.",
      ),
    ],
    [
      "no_copy",
      copyFailed,
      say(
        "この画面を保存できません。サーバーの停止中は起動できないおそれがあります。",
        "This page could not be saved, so it may not start while its server is down.",
      ),
    ],
    ["page_error", broken, say("画面の一部を表示できません。", "Part of this screen cannot be shown.")],
  ].filter(([, present]) => present);

  const refusals = links
    .filter((link) => link.refusal)
    .map((link) => say("操作は受け付けられませんでした：", "That was not accepted: ") + link.refusal);

  return {
    able: best.able,
    refused: refused && !best.live,
    mute: speaker.blocked,
    reasons: best.able ? [] : whyUnable(links, refused, kiosk),
    cautions: [...found.map(([, , text]) => text), ...refusals.slice(0, 1)],
    notes: best.able ? faultsOf(best) : [],
    faults: [...found.map(([name]) => name), ...(links.some((link) => link.fellSilent) ? ["silent_socket"] : [])],
  };
}
