export const STYLE = `
:root {
  --page: #f5f6f8; --card: #fff; --tint: #f8f9fb; --line: #e1e4ea; --ink: #1b2130; --faint: #656e80;
  --accent: #3651d4; --on-accent: #fff; --key: #6a3fc8; --string: #0d6e55; --number: #a8480b;
  --good: #14703c; --warn: #8a5700; --bad: #b92534;
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1218; --card: #171b24; --tint: #1c212c; --line: #2b3240; --ink: #e4e8f0; --faint: #939db1;
    --accent: #91a7ff; --on-accent: #0f1218; --key: #bfa3ff; --string: #72d5b2; --number: #f3ad74;
    --good: #68d391; --warn: #ecc264; --bad: #ff8e98;
  }
}
* { box-sizing: border-box }
body {
  max-width: 76rem; margin: 0 auto; padding: 2rem 1.5rem 3rem; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif; -webkit-text-size-adjust: 100%;
}
a { color: var(--accent); text-decoration: none }
a:hover { text-decoration: underline }
p { margin: 0 }
code, pre { font: 13px/1.6 var(--mono) }
table { border-collapse: collapse }
th, td { text-align: left; vertical-align: baseline }
summary { cursor: pointer; color: var(--faint); white-space: nowrap; width: fit-content }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px }
.faint, .size, .query { color: var(--faint) }
.key { color: var(--key) }
.string { color: var(--string) }
.number { color: var(--number); font-variant-numeric: tabular-nums }

header { display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: baseline; justify-content: space-between }
h1 { display: flex; gap: .75rem; align-items: baseline; min-width: 0; margin: 0; font: 600 1.35rem/1.35 var(--mono) }
.target { overflow-wrap: anywhere }
.query { font-weight: 400 }
.method, .status { padding: .2rem .65rem; border-radius: .4rem; font-size: .85rem; font-weight: 600; white-space: nowrap }
.method { position: relative; top: -.15rem; background: var(--accent); color: var(--on-accent) }
.status, .note, .failure { background: color-mix(in srgb, currentColor 11%, transparent) }
.status { border-radius: 1rem; color: var(--warn) }
.s2 { color: var(--good) }
.s4, .s5, .failure { color: var(--bad) }
.headers { margin: 1rem 0 1.25rem; font-size: .85rem }
.headers table { margin: .35rem 0 0 .95rem; font: 13px/1.7 var(--mono) }
.headers th { padding: 0 1rem 0 0; color: var(--faint); font-weight: 400; white-space: nowrap }
.headers td { overflow-wrap: anywhere }
.note, .failure { margin: 1rem; padding: .6rem .9rem; border-radius: .5rem; font-size: .9rem; overflow-wrap: anywhere }
.note { color: var(--warn) }
body > .note { margin: 0 0 1.25rem }

main {
  position: relative; display: flex; flex-wrap: wrap; overflow: hidden; background: var(--card);
  border: 1px solid var(--line); border-radius: .75rem; box-shadow: 0 1px 3px #0000000d;
}
.tab {
  display: block; scroll-margin-top: 100vh; z-index: 1; padding: .8rem 1.1rem .7rem; border-bottom: 2px solid transparent;
  color: var(--faint); font-size: .85rem; font-weight: 600; letter-spacing: .02em;
}
.tab:hover { color: var(--ink); text-decoration: none }
.tab:target, main:not(:has(> :target)) > .tab:first-child { border-color: var(--accent); color: var(--accent) }
main > section { display: none; order: 1; width: 100%; margin-top: -1px; border-top: 1px solid var(--line) }
.tab:target + section, main:not(:has(> :target)) > .tab:first-child + section { display: block }
main > section > h2 { display: none }

.bar { display: flex; gap: 1rem; align-items: center; padding: .7rem 1.1rem .35rem }
.toggle { display: flex; gap: .35rem; align-items: center; color: var(--faint); font-size: .85rem; cursor: pointer }
input { accent-color: var(--accent) }
.bar p { flex: 1; min-width: 0; color: var(--faint); overflow-wrap: anywhere }
.size { margin-left: .4rem; font-size: .85rem; white-space: nowrap }
.download { padding: .35rem .9rem; border-radius: .4rem; background: var(--accent); color: var(--on-accent); font-size: .85rem; font-weight: 600 }
pre { margin: 0; padding: 1rem 1.1rem; white-space: pre-wrap; overflow-wrap: anywhere }
.output, .indented, .dump { max-height: 60vh; overflow: auto; border-top: 1px solid var(--line); background: var(--tint) }
.dump { white-space: pre }
main > :has(.toggle :checked) > .output { display: none }
main > :has(.toggle :checked) > .indented { display: block }
.command { display: flex; gap: .3rem; align-items: baseline; padding: 0 1.1rem .7rem }
.command::before { content: "$"; color: var(--faint); font: 13px/1.6 var(--mono) }
.curl { flex: 1; min-width: 0; padding: .15rem .3rem; border-radius: .3rem }

.errors { margin: 0; padding: 0; list-style: none; font-size: .9rem }
.errors > li {
  display: flex; flex-wrap: wrap; gap: .25rem .75rem; align-items: baseline; padding: .6rem 1.1rem; overflow-wrap: anywhere;
  border-bottom: 1px solid var(--line); box-shadow: inset 3px 0 var(--bad); background: color-mix(in srgb, var(--bad) 6%, transparent);
}
.errors code { color: var(--bad); font-weight: 600 }

.data { overflow-x: auto; font-size: .9rem }
.data > span, .data > ol, .data > .more { display: block; padding: 1rem 1.1rem }
.data > .values { display: flex }
.short { white-space: pre }
.long { white-space: pre-wrap; overflow-wrap: anywhere }
.rows .long { display: block; min-width: 16rem }
.record > tbody > tr > th { padding: .1rem 1rem .1rem 0; color: var(--faint); font-weight: 500; white-space: nowrap }
.record > tbody > tr > td { width: 100%; padding: .1rem 0 }
.data > .record, .data > .record > tbody { display: block }
.data > .record > tbody > tr { display: grid; grid-template-columns: 11rem minmax(0, 1fr); align-items: baseline }
.data > .record > tbody > tr + tr { border-top: 1px solid var(--line) }
.data > .record > tbody > tr > th { padding: .6rem 1.1rem; white-space: normal; overflow-wrap: anywhere }
.data > .record > tbody > tr > td { width: auto; padding: .6rem 1.1rem .6rem 0 }
.data > .record > tbody > .wide { display: block }
.data > .record > tbody > .wide > * { display: block }
.data > .record > tbody > .wide > td { padding: 0 1.1rem .9rem }
.scroll { overflow-x: auto }
td > .scroll, li > .scroll, details > .scroll { border: 1px solid var(--line); border-radius: .5rem }
.wide > th, .wide > td { vertical-align: top }
.rows { width: 100% }
.rows > * > tr > * { padding: .55rem .75rem }
.rows > * > tr > :first-child { padding-left: 1.1rem }
.rows > thead { background: var(--tint); color: var(--faint); font-size: .8rem; white-space: nowrap }
.rows > tbody > tr { border-top: 1px solid var(--line) }
.rows > tbody > tr:hover { background: var(--tint) }
.values { display: flex; flex-wrap: wrap; gap: .3rem; margin: 0; padding: 0; list-style: none }
.rows .values { width: max-content; max-width: 22rem }
.values > li { padding: 0 .5rem; border: 1px solid var(--line); border-radius: .4rem; background: var(--tint) }
.items { margin: 0; padding-left: 2rem }
.data > .items { padding-left: 3rem }
.items > li + li { margin-top: .4rem; padding-top: .4rem; border-top: 1px solid var(--line) }
.items > li::marker { color: var(--faint) }

@media (max-width: 40rem) {
  body { padding: 1.25rem .75rem 2rem }
  h1 { font-size: 1.05rem }
  .method { top: 0 }
  .headers tr { display: flex; flex-wrap: wrap; gap: 0 .6rem; font-size: 12px }
  .headers th, .headers td { padding: 0; white-space: normal; overflow-wrap: anywhere }
  .bar { flex-wrap: wrap; gap: .4rem 1rem }
  .bar p { min-width: 100% }
  .tab { flex: 1 0 auto; padding: .65rem .5rem .55rem; max-width: 5.5rem; min-width: fit-content; font-size: .78rem; text-align: center }
  .data > .record > tbody > tr { display: block }
  .data > .record > tbody > tr > th { display: block; padding: .55rem 1.1rem 0; font-size: .8rem }
  .data > .record > tbody > tr > td { display: block; padding: .1rem 1.1rem .55rem }
  .data > .record > tbody > .wide > td { padding-top: .35rem }
}
`
