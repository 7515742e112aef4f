// After ISA-101: greys for the normal, colour only for the abnormal and for what is selected.
export const BASE = `
:host {
  --ink: var(--primary-text-color, #212121);
  --muted: var(--secondary-text-color, #5e5e5e);
  --paper: var(--ha-card-background, var(--card-background-color, #fff));
  --wash: color-mix(in srgb, var(--ink) 5%, transparent);
  --rule: color-mix(in srgb, var(--ink) 14%, transparent);
  --band: color-mix(in srgb, var(--ink) 28%, transparent);
  --solid: color-mix(in srgb, var(--ink) 78%, var(--paper));
  --active: #1c5fa8;
  --warning: #9a5800;
  --alarm: #c01c1c;
  display: block;
  container-type: inline-size;
}
:host([dark]) { --active: #82b8f2; --warning: #f5b547; --alarm: #ff8078; }
* { box-sizing: border-box; }
h2, h3, p, ul, ol, dl, dd, figure { margin: 0; padding: 0; }
ul, ol { list-style: none; }
ha-card, .body, .stack { display: flex; flex-direction: column; gap: 12px; }
ha-card {
  height: 100%; padding: 14px 16px 16px; color: var(--ink); font-size: 14px; line-height: 1.35;
  font-variant-numeric: tabular-nums; overflow-wrap: anywhere;
}
header { display: flex; align-items: flex-start; justify-content: space-between; gap: 12px; }
h2 { font-size: 17px; font-weight: 500; }
h3, dt, th, small, .note { font-size: 12px; font-weight: 400; color: var(--muted); }
h3 { font-weight: 500; letter-spacing: .03em; text-transform: uppercase; }
svg { display: block; }
svg text { fill: var(--muted); text-anchor: middle; dominant-baseline: central; }
svg path { fill: none; }
.icon { width: 18px; height: 18px; flex: none; }
.icon path { stroke: var(--tone, currentColor); stroke-width: 2; stroke-linecap: round;
  stroke-linejoin: round; }
.normal { --tone: var(--muted); }
.active { --tone: var(--active); }
.warning { --tone: var(--warning); }
.alarm { --tone: var(--alarm); }

.chip { display: flex; flex: none; align-items: center; gap: 4px; min-height: 24px;
  font-size: 12px; color: var(--tone); white-space: nowrap; }
.chip .icon { width: 15px; height: 15px; }
.chip.warning { font-weight: 700; }

.statement { display: flex; gap: 8px; padding: 9px 10px; border-radius: 6px;
  background: var(--wash); }
.statement strong { font-weight: 500; }
.statement li { font-size: 13px; }
.statement.warning, .statement.alarm { box-shadow: inset 0 0 0 1.5px var(--tone);
  background: color-mix(in srgb, var(--tone) 11%, transparent); }

.body { position: relative; }
.body[data-frozen] > * { opacity: .4; filter: grayscale(1); }
.body[data-frozen]::after { content: ""; position: absolute; inset: -4px; border-radius: 6px;
  pointer-events: none;
  background: repeating-linear-gradient(135deg, var(--rule) 0 2px, transparent 2px 12px); }

.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(max(88px, 30%), 1fr));
  gap: 8px 10px; }
.figures dd { font-size: 15px; font-weight: 500; }
.part { display: flex; flex-direction: column; gap: 6px; padding-top: 10px;
  border-top: 1px solid var(--rule); }
.row { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; }
.between { justify-content: space-between; }

button, select { min-height: 40px; padding: 0 12px; border: 1px solid var(--band);
  border-radius: 6px; background: var(--wash); color: var(--ink); font: inherit; cursor: pointer; }
button { display: inline-flex; align-items: center; justify-content: center; gap: 6px;
  font-weight: 500; }
select { min-width: 0; max-width: 100%; padding: 0 6px; background: var(--paper); }
button:hover { background: var(--rule); }
button[aria-disabled="true"] { opacity: .45; cursor: default; }
:focus-visible { outline: 2px solid var(--active); outline-offset: 2px; }
@media (forced-colors: active) { .statement, .selection { border: 1px solid; } }
`;
