const BLOCK = /(?:\bas `([\w./-]+)`:\n\n)?^```(\w*)\n([^]*?)^```$/gm
// A command goes on after a line that ends in a backslash.
const COMMAND = /^(?:.*\\\n)*.+/gm
const PROMPTED = /^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm
const KEEPS_RUNNING = /\s+# leave it running$/

/** What a page tells its reader to do, in order. docs/internals/contributing.md has the convention. */
export function stepsOf(markdown) {
  return [...markdown.matchAll(BLOCK)].flatMap(([, path, language, text]) => {
    if (path) return { kind: 'file', path, text }
    if (language === 'sh') return text.match(COMMAND).map(commandStep)
    if (language === 'console' && text.startsWith('$ ')) return sessionStep(text)
    throw new Error(`This block is no file, command or session, so nothing would check it:\n${text}`)
  })
}

function commandStep(command) {
  return { kind: KEEPS_RUNNING.test(command) ? 'server' : 'command', command }
}

function sessionStep(text) {
  const exchanges = [...text.matchAll(PROMPTED)].map(([, command, shown]) => ({
    command,
    shown: tidy(shown),
  }))
  return { kind: 'session', exchanges }
}

/** Output as a page can show it: without a byte-order mark, carriage returns or space at the end of a line. */
function tidy(output) {
  return output.replace(/^\uFEFF|[ \t\r]+$/gm, '').trimEnd()
}

/** The output, with the page's `…` in place of what that stands for if the rest agrees. */
export function asShown(output, shown) {
  const pieces = shown.split('…').map((piece) => piece.replace(/[^\w\s]/g, (sign) => `\\${sign}`))
  return new RegExp(`^${pieces.join('.*')}$`).test(tidy(output)) ? shown : tidy(output)
}
