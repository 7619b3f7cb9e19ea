// A test of this display alone. No server hears of it, and no output moves.

import { say } from "./words.js";

const LEAD_MS = 18_000;
const HOLD_MS = 7000;
// About as far as the S wave goes in that time.
const DEGREES_AWAY = 0.66;
const BEGAN_MS_AGO = 4000;

export function testAlert(site, now) {
  const at = (milliseconds) => new Date(now + milliseconds).toISOString();
  return {
    local: true,
    event_id: `local-${now}`,
    mode: "test",
    stage: "alert",
    intensity: "4",
    arrival: at(LEAD_MS),
    ends_at: at(LEAD_MS + HOLD_MS),
    revision: 1,
    source: site && {
      name: say("架空の地震", "made up"),
      origin_time: at(-BEGAN_MS_AGO),
      latitude: site.latitude - DEGREES_AWAY,
      longitude: site.longitude,
      depth_km: 10,
    },
  };
}
