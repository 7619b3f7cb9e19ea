// Reaching people who are not looking at the screen: the tab's title, a screen reader, a notification.

import { byId } from "./dom.js";
import { actionOf, summaryOf } from "./alert_text.js";
import { say } from "./words.js";

const QUIET_TITLE = document.title;
let notification = null;

export function showTitle(alert, { able, mute }, numbers) {
  let title = QUIET_TITLE;
  if (mute) title = `${say("【音が出ません】", "[No sound] ")}${QUIET_TITLE}`;
  if (!able) title = `${say("【お知らせできません】", "[Not able to alert] ")}${QUIET_TITLE}`;
  if (alert) title = summaryOf(alert, numbers);
  if (document.title !== title) document.title = title;
}

export function callAttention(alert, numbers) {
  const summary = summaryOf(alert, numbers);
  const action = actionOf(alert).join(say("。", ". "));
  byId("announcement").textContent = `${summary}${say("。", ". ")}${action}`;
  scrollTo(0, 0);
  notification?.close();
  if (document.hidden && window.Notification?.permission === "granted") {
    try {
      notification = new Notification(summary, { body: `${action}\n${QUIET_TITLE}`, requireInteraction: true });
      notification.onclick = () => window.focus();
    } catch (error) {
      // Android allows them only to service workers.
      console.warn(error);
    }
  }
}

export function releaseAttention() {
  byId("announcement").replaceChildren();
  notification?.close();
  notification = null;
}
