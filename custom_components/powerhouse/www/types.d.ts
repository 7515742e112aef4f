// What the cards use of Home Assistant's frontend, and what the integration sends them.

export interface Connection {
  connected: boolean;
  addEventListener(type: "ready" | "disconnected", listener: () => void): void;
  removeEventListener(type: "ready" | "disconnected", listener: () => void): void;
  ping(): Promise<unknown>;
  subscribeMessage<T>(
    listener: (event: T) => void,
    message: object,
    options: { resubscribe: boolean },
  ): Promise<() => Promise<void>>;
}

export interface Hass {
  callService(domain: string, service: string, data: object): Promise<unknown>;
  callWS<T>(message: { type: string; [field: string]: unknown }): Promise<T>;
  config: { state: string; time_zone: string };
  connection: Connection;
  devices: Record<string, { name: string | null; name_by_user: string | null } | undefined>;
  entities: Record<string, { entity_category?: string; hidden?: boolean } | undefined>;
  hassUrl(path: string): string;
  language: string;
  locale: { time_zone: string };
  states: Record<string, { state: string; attributes: Record<string, any> } | undefined>;
  themes: { darkMode: boolean };
  user?: { is_admin: boolean };
}

export interface ServerError {
  code?: string | number;
  message?: string;
  translation_key?: string;
  translation_placeholders?: Details;
}

export type Value = boolean | number | string | null;
export type Values = Record<string, Value | undefined>;
export type Details = Record<string, any>;
export type Tone = "normal" | "active" | "warning" | "alarm";
export type Role = "synchronizer" | "speed_monitor" | "transfer_switch";

export interface Statement {
  tone: Tone;
  text: string;
  reasons?: string[];
}

export interface ListedLine {
  device_id: string;
  name: string;
  line: string;
  simulated: boolean;
  entities: Record<string, string>;
}

export interface ListedDevice extends ListedLine {
  id: string;
  model: string;
  model_name: string;
  role: Role;
  unit: string | null;
  access: string;
}

export interface Catalog {
  lines: ListedLine[];
  devices: ListedDevice[];
}

export interface Device {
  id: string;
  name: string;
  model: string;
  model_name: string;
  role: Role;
  access: string;
  simulated: boolean;
  usually_off: boolean;
  unit: string | null;
  channel_names: Record<string, string | undefined>;
  commands: string[];
  entities: Record<string, string | undefined>;
}

export interface Guards {
  arming: { by: string; mine: boolean; expires_in: number } | null;
  lockouts: { reason: string; by: string; time: number; owner: string; mine: boolean }[];
  stop_pending: boolean;
  command: { command: string; value: Value; by: string; outcome: string | null } | null;
}

export interface FeedEvent {
  device?: Device | null;
  age?: number | null;
  reading?: { connected: boolean; time: number; delay: number; fresh: string[]; values: Values };
  guards?: Guards;
}

export interface Command {
  command: string;
  value?: Value;
  /** Sent at one tap, with no selection: the stops. */
  direct?: boolean;
  /** What it acts on, where the device has several. */
  target?: string;
}

export interface Check {
  code: string;
  met: boolean;
  values: Details;
}

export interface Outcome {
  outcome: string;
  cause: string | null;
  values: Details;
}

export interface Preview {
  checks: Check[];
  refusal: Outcome | null;
}

export interface JournalRecord {
  id: number;
  time: number;
  device_id: string;
  device_name: string;
  kind: string;
  event: string;
  data: Details;
}

export interface Alarm {
  id: number;
  device_id: string;
  device_name: string;
  code: string;
  raised: number;
  cleared: number | null;
  acknowledged: number | null;
  acknowledged_by: string | null;
  data?: Details;
}

export type Series = [seconds: number, value: Value][];

export interface CardConfig {
  type?: string;
  device_id?: string;
  title?: string;
  hide_commands?: boolean;
  hide_alarms?: boolean;
  rows?: number;
}

export type LovelaceConfig = Record<string, unknown>;

declare global {
  interface Window {
    customCards?: object[];
    customStrategies?: object[];
  }
}
