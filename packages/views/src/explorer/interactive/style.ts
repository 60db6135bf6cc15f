/** What the interactive explorer adds to the style sheet. */
export const FORM_STYLE = `
body { padding-top: 1rem }
.screen [hidden] { display: none }
.card { background: var(--card); border: 1px solid var(--line); border-radius: .75rem; box-shadow: 0 1px 3px #0000000d }
.line { display: flex; flex-wrap: wrap; gap: .5rem .75rem; align-items: center }
.line label { display: flex; gap: .5rem; align-items: center; min-width: 0; max-width: 100%; color: var(--faint); font-size: .85rem; white-space: nowrap }
.line code { overflow-wrap: anywhere }
button, .button, select, textarea, input:not([type=checkbox], [type=file]), ::file-selector-button {
  padding: .4rem .65rem; border: 1px solid color-mix(in srgb, var(--faint) 45%, var(--line)); border-radius: .4rem;
  background: var(--card); color: var(--ink); font: inherit; font-size: .9rem; line-height: 1.4;
}
input, select, textarea { min-width: 0; max-width: 100% }
select, .field > input { min-height: 2.2rem }
input[type=file] { color: var(--faint); font: inherit; font-size: .85rem }
::placeholder { color: var(--faint); opacity: .8 }
button, .button, ::file-selector-button { padding-inline: 1rem; font-weight: 600; white-space: nowrap; cursor: pointer }
button:hover, .button:hover { border-color: var(--accent); text-decoration: none }
button:focus-visible, .download:focus-visible { outline-offset: 2px }
.primary { border-color: var(--accent); background: var(--accent); color: var(--on-accent) }
.small, ::file-selector-button { padding: .2rem .65rem; font-size: .8rem }
::file-selector-button { margin-right: .6rem }
.screen [aria-invalid=true] { border-color: var(--bad) }
.m-post { --verb: var(--good) }
.m-put, .m-patch { --verb: var(--warn) }
.m-delete { --verb: var(--bad) }
.method { background: var(--verb, var(--accent)) }
.routes .method, .related .method {
  top: 0; padding: .1rem .5rem; font: 600 .75rem/1.6 var(--mono); text-align: center;
  color: var(--verb, var(--accent)); background: color-mix(in srgb, currentColor 12%, transparent);
}

.top { position: relative; margin-bottom: 1.5rem; padding-bottom: .8rem; border-bottom: 1px solid var(--line); font-size: .9rem }
.top > a { font-weight: 600 }
.request-headers > summary { position: absolute; top: 0; right: 0 }
.request-headers > .card { display: grid; gap: .6rem; justify-items: start; margin-top: .8rem; padding: .9rem 1.1rem }
.header-rows { display: grid; gap: .5rem; width: 100% }
.header-rows > div { display: grid; grid-template-columns: 14rem 1fr auto; gap: .5rem }
.secret:not(:focus, :placeholder-shown) { -webkit-text-security: disc }
.count { padding: 0 .45rem; border-radius: 1rem; background: var(--accent); color: var(--on-accent); font-size: .8rem; font-weight: 600 }

h1.plain { font-family: inherit; font-size: 1.5rem }
.screen > header .line { align-items: baseline }
.screen h2 { margin: 1.5rem 0 .5rem .15rem; color: var(--faint); font-size: .9rem; font-weight: 600; overflow-wrap: anywhere }
.routes { margin: 0; padding: 0; list-style: none; overflow: hidden }
.routes li + li { border-top: 1px solid var(--line) }
.routes a {
  display: grid; grid-template-columns: 4.25rem minmax(0, 3fr) minmax(0, 4fr) minmax(0, 5fr); gap: .15rem 1rem;
  align-items: baseline; padding: .65rem 1.1rem; color: inherit; font-size: .9rem; overflow-wrap: anywhere;
}
.routes a:hover { background: var(--tint); text-decoration: none }
.routes code { font-weight: 600 }
.formats { color: var(--faint); font-size: .8rem; text-align: right; word-spacing: .3rem }

.about { margin-top: .5rem; color: var(--faint); white-space: pre-line; overflow-wrap: anywhere }
.again { margin-top: 1rem }
.request { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem; margin-top: 1.25rem; padding: 1.1rem; overflow: hidden }
.fields { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(9.75rem, 100%), 1fr)); gap: .9rem 1rem; align-items: start }
.field { display: grid; grid-template-columns: minmax(0, 1fr); gap: .25rem; min-width: 0; margin: 0; padding: 0; border: 0; overflow-wrap: anywhere }
.field.wide { grid-column: 1 / -1 }
.pane .fields { grid-template-columns: repeat(auto-fill, minmax(min(18rem, 100%), 1fr)) }
.field code { font-weight: 600 }
legend { padding: 0 0 .25rem }
.choices { display: flex; flex-wrap: wrap; gap: .25rem 1rem; font-size: .9rem }
.required { margin-left: .15rem; color: var(--bad) }
.hint, .error { color: var(--faint); font-size: .78rem }
.hint span { display: block }
.error { color: var(--bad); font-weight: 600 }
.error:empty { display: none }
.body, .pane { display: grid; grid-template-columns: minmax(0, 1fr); gap: .6rem }
.pane > p { font-size: .9rem }
textarea { resize: vertical }
textarea.editor { padding: .7rem .8rem; background: var(--tint); font: 13px/1.6 var(--mono) }
.related { display: flex; flex-wrap: wrap; gap: .4rem; align-items: center; margin-left: auto; color: var(--faint); font-size: .85rem }
.request > .command { margin: 0 -1.1rem -1.1rem; padding-top: .7rem; border-top: 1px solid var(--line); background: var(--tint) }
.request .curl { max-height: 5.2rem; overflow: auto }
body:has(.served) .request > .command { display: none }
body:has(.served):has(.answer:not([hidden])) .request > .command { display: flex }
.record-link { font-weight: 600; text-decoration: underline; text-underline-offset: .2em }

.answer { margin-top: 1.25rem; overflow: hidden }
body:has(.answer:not([hidden])) :is(.served, header > .status) { display: none }
.outcome, .waiting { padding: .9rem 1.1rem }
.facts { font-size: .85rem; font-variant-numeric: tabular-nums }
.answer .errors { margin-bottom: .9rem; border-top: 1px solid var(--line) }
.outcome ~ .note, .outcome ~ div > p { margin-top: 0 }
.answer > .output ~ .note { margin-top: 1rem }
.answer .headers { margin: 0 1.1rem .9rem }
.answer .bar { flex-wrap: wrap; gap: .5rem .75rem; padding-block: .6rem; border-top: 1px solid var(--line) }
.answer .bar p { min-width: 10rem }
.answer .bar:empty { display: none }
button.place { padding: 0; border: 0; background: none; color: var(--bad); font: 600 13px/1.6 var(--mono); white-space: normal; text-align: left; text-decoration: underline }

@media (max-width: 40rem) {
  .header-rows > div { grid-template-columns: 1fr auto }
  .header-rows > div > :first-child { grid-column: 1 / -1 }
  .screen > header > input { width: 100% }
  .routes a { grid-template-columns: 4.25rem minmax(0, 1fr); column-gap: .75rem; padding-inline: .8rem }
  .summary, .formats { grid-column: 2; text-align: left }
  .fields { grid-template-columns: repeat(2, minmax(0, 1fr)) }
  .pane .fields, .fields:has(> :only-child) { grid-template-columns: minmax(0, 1fr) }
  .related { margin-left: 0 }
  .answer .bar p { min-width: 100% }
}
`
