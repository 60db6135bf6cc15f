import { formatCount, markup, note, type Fragment } from './html.js'
import type { FormatOutput } from './previews.js'
import { hexDump, highlight, indent, syntaxOf, type Token } from './shared/syntax.js'

const MAX_TEXT = 32 * 1024
const MAX_BYTES = 1024

/** Renders a format's output, both unchanged and indented. Binary output is rendered as a hex dump. */
export function renderOutput({ text, bytes, complete, contentType }: FormatOutput): {
  body: Fragment
  indents: boolean
} {
  if (text === undefined) {
    const shown = bytes.subarray(0, MAX_BYTES)
    const truncationNote =
      (!complete || bytes.length > MAX_BYTES) && note(`Cut short after ${formatCount(shown.length)} bytes.`)
    return {
      body: markup`<pre class="dump" tabindex="0">${renderTokens(hexDump(shown))}</pre>${truncationNote}`,
      indents: false,
    }
  }
  const shown = text.slice(0, MAX_TEXT)
  const syntax = syntaxOf(contentType)
  const indented = indent(shown, syntax)
  const indents = indented !== shown.trimEnd() && indented !== shown
  // An HTML parser drops a line break directly after <pre>, but not one after <code>.
  const body = [
    markup`<pre class="output" tabindex="0"><code>${renderTokens(highlight(shown, syntax))}</code></pre>`,
    indents &&
      markup`<pre class="indented" tabindex="0" hidden><code>${renderTokens(highlight(indented, syntax))}</code></pre>`,
    (!complete || text.length > MAX_TEXT) && note(`Cut short after ${formatCount(shown.length)} characters.`),
  ]
  return { body, indents }
}

function renderTokens(tokens: readonly Token[]): Fragment {
  return tokens.map(([text, className]) =>
    className ? markup`<span class="${className}">${text}</span>` : text,
  )
}
