// The settings that belong to one display.

import { byId, show } from "./dom.js";
import { keep, recall } from "./storage.js";

export function setUpControls() {
  byId("open-settings").onclick = () => byId("settings").showModal();

  const countdown = byId("spoken-countdown");
  const asked = new URLSearchParams(location.search).get("countdown");
  countdown.checked = asked ? asked !== "off" : (recall("countdown") ?? true);
  countdown.onchange = () => keep("countdown", countdown.checked);

  const offerNotifications = () => show("allow-notifications", window.Notification?.permission === "default");
  byId("allow-notifications").onclick = () => Notification.requestPermission().then(offerNotifications);
  offerNotifications();

  show("full-screen", document.fullscreenEnabled);
  byId("full-screen").onclick = () => {
    byId("settings").close();
    return document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  };
}
