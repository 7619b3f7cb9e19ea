// The socket to one server. It reconnects for ever, and is live only while it hears states or heartbeats.

import { ServerClock } from "./clock.js";

// Two heartbeats and a half.
const SILENCE_MS = 10_000;
const CONNECT_MS = 15_000;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 4000;
const ASKED_BY_PEOPLE = ["opt_in", "press", "answer"];
const REFUSAL_SHOWN_MS = 20_000;

const isAlert = (alert) => typeof alert?.stage === "string";

export class Link {
  clock = new ServerClock();
  /** The last state, which outlives the connection: a cut line must not end an alert. */
  state = null;
  health = null;
  #refusal = null;
  /** Whether the last connection ended in silence. It stays so until the server has been told. */
  fellSilent = false;
  /** Whether a message, which may have held an alert, could not be read. A whole state or a close ends it. */
  garbled = false;
  failures = 0;

  #address;
  #protocols;
  #listener;
  #socket = null;
  #hasState = false;
  #heardAt = 0;
  #retryAt = 0;
  #status = null;
  #confirmed = new Set();

  /** `listener` is called after every message and every loss of the connection. */
  constructor(origin, site, token, listener) {
    this.#address = `${origin.replace(/^http/, "ws")}/ws/sites/${encodeURIComponent(site)}/`;
    this.#protocols = token ? ["eewfleet", token] : [];
    this.#listener = listener;
  }

  get live() {
    return this.#hasState && performance.now() - this.#heardAt < SILENCE_MS;
  }

  get able() {
    return this.live && !this.garbled && this.health?.able === true;
  }

  /** To be called every second or so. It keeps no timer, since a hidden tab's timers are slowed. */
  tend() {
    if (!this.#socket) {
      if (performance.now() >= this.#retryAt) this.#connect();
    } else if (performance.now() - this.#heardAt >= (this.#hasState ? SILENCE_MS : CONNECT_MS)) {
      this.fellSilent ||= this.#hasState;
      this.#drop();
    }
  }

  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  measureClock() {
    this.clock.doubt();
    this.#ping();
  }

  /** Sends it if it has changed, or the server has asked with a heartbeat. */
  report(status) {
    if (!this.live || JSON.stringify(status) === this.#status) return;
    this.#status = JSON.stringify(status);
    this.send({ type: "status", ...status });
    this.fellSilent = false;
  }

  /** Revisions are this server's own, so each server is answered in its own terms. */
  confirmShown(sounded) {
    if (!this.live) return;
    const confirmed = new Set();
    for (const { event_id, mode, revision } of this.state.alerts) {
      const name = `${mode} ${event_id} ${revision}`;
      if (!this.#confirmed.has(name)) this.send({ type: "shown", event_id, mode, revision, sounded });
      confirmed.add(name);
    }
    this.#confirmed = confirmed;
  }

  #connect() {
    try {
      this.#socket = new WebSocket(this.#address, this.#protocols);
    } catch (error) {
      console.error(error);
      this.#drop();
      return;
    }
    this.#heardAt = performance.now();
    this.#socket.onmessage = ({ data }) => this.#read(data);
    this.#socket.onclose = () => {
      this.garbled = false;
      this.#drop();
    };
  }

  #drop() {
    if (this.#socket) {
      // On a dead line the closing handshake takes minutes, so nobody waits for it.
      this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = this.#status = null;
    this.#hasState = false;
    this.#confirmed.clear();
    const pause = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LAST_RETRY_MS);
    this.#retryAt = performance.now() + pause * (0.5 + Math.random());
    this.#listener();
  }

  #read(data) {
    try {
      this.#receive(JSON.parse(data));
    } catch (error) {
      console.warn("A message cannot be read", error);
      this.garbled = true;
      // A new connection begins with the whole state.
      this.#drop();
      return;
    }
    this.#listener();
  }

  #receive(message) {
    const serverTime = Date.parse(message.server_time);
    if (serverTime) this.clock.heard(serverTime);
    if (message.type === "state") {
      this.state = { ...message, alerts: message.alerts.filter(isAlert) };
      this.garbled = this.state.alerts.length < message.alerts.length;
      if (!this.#hasState) this.measureClock();
      this.health = message.health;
      this.#heardAt = performance.now();
      this.#hasState = true;
      this.failures = 0;
    } else if (message.type === "heartbeat" && this.#hasState) {
      this.health = message.health;
      this.#heardAt = performance.now();
      this.#status = null;
      if (this.clock.due) this.#ping();
    } else if (message.type === "pong") {
      if (serverTime && Number.isFinite(message.t)) this.clock.answered(serverTime, message.t);
    } else if (message.type === "error") {
      console.warn(`The server refused a message: ${message.detail}`);
      if (ASKED_BY_PEOPLE.includes(message.refused)) this.#refusal = { text: message.detail, at: performance.now() };
    }
  }

  /** Why the server has just refused what somebody pressed. */
  get refusal() {
    return this.#refusal && performance.now() - this.#refusal.at < REFUSAL_SHOWN_MS ? this.#refusal.text : null;
  }

  #ping() {
    this.send({ type: "ping", t: performance.now() });
  }
}
