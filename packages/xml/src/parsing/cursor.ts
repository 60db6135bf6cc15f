import { connegError, type ConnegError, type ErrorCode } from '@fastify-conneg/model/internal/basics'
import { XML_NAME } from '@fastify-conneg/model/internal/schema'
import { FORBIDDEN_RANGES } from '../writing/escape.js'
import { FORBIDDEN_CHARACTER, resolveReferences } from './references.js'

const MAYBE_FORBIDDEN = new RegExp(`[${FORBIDDEN_RANGES}]`)

const SPACE = '[ \\t\\n]'
const quoted = (pattern: string) => `(?:"${pattern}"|'${pattern}')`
const pseudoAttribute = (name: string, value: string) => `${SPACE}+${name}${SPACE}*=${SPACE}*${quoted(value)}`
const LITERAL = `(?:"[^"]*"|'[^']*')`
const PUBLIC_ID = `(?:"[-'()+,./:=?;!*#@$_% \\na-zA-Z0-9]*"|'[-()+,./:=?;!*#@$_% \\na-zA-Z0-9]*')`

// XML 1.0 §2.8 and §2.6
const DECLARATION = new RegExp(
  `<\\?xml${pseudoAttribute('version', '1\\.\\d+')}(?:${pseudoAttribute('encoding', '[A-Za-z][\\w.-]*')})?(?:${pseudoAttribute('standalone', '(?:yes|no)')})?${SPACE}*\\?>`,
  'y',
)
const DOCTYPE = new RegExp(
  `<!DOCTYPE${SPACE}+${XML_NAME}(?::${XML_NAME})?(?:${SPACE}+(?:SYSTEM|PUBLIC${SPACE}+${PUBLIC_ID})${SPACE}+${LITERAL})?${SPACE}*([[>])`,
  'uy',
)
const INSTRUCTION = new RegExp(`<\\?(${XML_NAME})(?=${SPACE}|\\?>)`, 'uy')

/** Turns CR and CRLF into LF (XML 1.0 §2.11). Line and column numbers do not change. */
export function normalizeLineEnds(text: string): string {
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text
}

/**
 * The base class of `Scanner`. It tracks the position in an XML text, creates errors with a line and column, and
 * parses the prolog, comments and processing instructions.
 */
export class Cursor {
  readonly text: string
  index = 0
  #lineStarts: number[] | undefined

  constructor(text: string) {
    this.text = normalizeLineEnds(text)
    const forbidden = MAYBE_FORBIDDEN.test(this.text) ? this.text.search(FORBIDDEN_CHARACTER) : -1
    if (forbidden >= 0) {
      const code = this.text.charCodeAt(forbidden).toString(16).toUpperCase().padStart(4, '0')
      throw this.malformed(`the character U+${code} is not allowed`, forbidden)
    }
  }

  place(index: number): string {
    const { line, column } = this.#positionOf(index)
    return `at line ${line}, column ${column}`
  }

  error(code: ErrorCode, describe: (place: string) => string, index: number): ConnegError {
    return connegError(code, describe(this.place(index)), { extensions: this.#positionOf(index) })
  }

  /** The line starts are cached, because trying a union's branches can raise an error for every element. */
  #positionOf(index: number): { line: number; column: number } {
    const starts = (this.#lineStarts ??= [
      0,
      ...Array.from(this.text.matchAll(/\n/g), (match) => match.index + 1),
    ])
    let [low, high] = [0, starts.length]
    while (high - low > 1) {
      const middle = (low + high) >> 1
      if (starts[middle]! <= index) low = middle
      else high = middle
    }
    return { line: low + 1, column: index - starts[low]! + 1 }
  }

  malformed(cause: string, index = this.index): ConnegError {
    return this.error('FST_CONNEG_MALFORMED_BODY', (place) => `Malformed XML ${place}: ${cause}.`, index)
  }

  /** Returns true if it skipped any white space. */
  skipSpace(): boolean {
    const { text, index: start } = this
    let index = start
    for (let code = text.charCodeAt(index); code === 0x20 || code === 0x0a || code === 0x09;)
      code = text.charCodeAt(++index)
    this.index = index
    return index > start
  }

  /** Moves to the root element. */
  protected skipProlog(): void {
    if (/^<\?xml[ \t\n?]/.test(this.text) && !this.#match(DECLARATION)) {
      throw this.malformed('the XML declaration is not of the form <?xml version="1.0" encoding="UTF-8"?>')
    }
    this.skipMisc()
    if (!this.text.startsWith('<!DOCTYPE', this.index)) return
    const doctype = this.#match(DOCTYPE)
    if (!doctype) throw this.malformed('the DOCTYPE is malformed')
    if (doctype[1] === '[')
      throw this.malformed(
        'a DOCTYPE with an internal subset is not accepted. Remove it, and write its entities out',
        this.index - 1,
      )
    this.skipMisc()
  }

  protected skipMisc(): void {
    do this.skipSpace()
    while (this.skipCommentOrInstruction())
  }

  protected skipCommentOrInstruction(): boolean {
    const { text, index } = this
    if (text.startsWith('<!--', index)) {
      const end = this.findClosing('--', index + 4, 'comment')
      if (text[end + 2] !== '>') throw this.malformed('a comment must not contain "--"', end)
      this.index = end + 3
      return true
    }
    if (!text.startsWith('<?', index)) return false
    const target = this.#match(INSTRUCTION)?.[1]
    if (target === undefined) throw this.malformed('a processing instruction needs a name without a colon')
    if (target.toLowerCase() === 'xml')
      throw this.malformed('the XML declaration must be the very first thing in the document', index)
    this.index = this.findClosing('?>', this.index, 'processing instruction') + 2
    return true
  }

  protected findClosing(end: string, from: number, what: string): number {
    const index = this.text.indexOf(end, from)
    if (index < 0) throw this.malformed(`the ${what} that starts here is never closed`)
    return index
  }

  /** Resolves the character and entity references in `raw`, which starts at the index `start` of the text. */
  protected resolve(raw: string, start: number): string {
    return resolveReferences(raw, (cause, index) => this.malformed(cause, start + index))
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.index
    const match = pattern.exec(this.text)
    if (match) this.index = pattern.lastIndex
    return match
  }
}
