// Whether what the console shows can be trusted.

import { setText } from "./elements.js";
import { timeOfDay, say } from "./words.js";

const byId = (id) => document.getElementById(id);
const wording = ({ ja, en }) => say(ja, en);

function lost({ heardAt, signedOut }) {
  const since = heardAt && timeOfDay(heardAt);
  const stale = since ? say(`表示は ${since} 時点のものです。`, `What you see is as of ${since}. `) : "";
  return {
    state: "lost",
    label: say("未接続", "Not connected"),
    heading: say(
      "サーバーに接続できません。地震が起きても表示されません。",
      "No link to the server. An earthquake would not show here.",
    ),
    detail:
      stale +
      (signedOut
        ? say("ログインし直してください。", "You have been signed out.")
        : say("再接続しています…", "Reconnecting…")),
  };
}

function live({ health, partial }) {
  const faults = health?.faults.map(wording) ?? [];
  if (partial) {
    faults.push(
      say(
        "他のサーバーと通信できません。そちらの端末はオフラインと表示されます。",
        "The other servers cannot be reached, so their displays show as offline.",
      ),
    );
  }
  if (health && !health.able) {
    const heading = say("現在、緊急地震速報をお知らせできません。", "The system cannot alert at present.");
    return { state: "unable", label: say("報知できません", "Unable to alert"), heading, detail: faults.join(" ") };
  }
  return {
    state: "live",
    label: health ? say("報知できます", "Able to alert") : say("接続済み", "Connected"),
    notes: faults.join(" "),
  };
}

/** Returns a word for the tab's title when all is not well. */
export function showReadiness(link, fleet) {
  const { state, label, heading = "", detail = "", notes = "" } = link.live ? live(fleet) : lost(link);
  const trouble = byId("trouble");
  byId("console").dataset.link = state;
  setText(byId("readiness"), label);
  setText(byId("notes"), notes);
  trouble.hidden = !heading;
  setText(trouble.querySelector("strong"), heading);
  setText(trouble.querySelector("span"), detail);
  trouble.querySelector("a").hidden = link.live || !link.signedOut;
  return heading && label;
}
