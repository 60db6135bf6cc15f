import { connegError, quote, type ConnegError, type Pause } from '@fastify-conneg/model/internal/basics'
import { Scanner, type StartTag } from '@fastify-conneg/xml/internal'
import { unescapeText } from '../escape.js'
import { malformedXmlError, PartDecoder, READ_AHEAD_BYTES } from './part-decoder.js'
import { invalidWorkbookError, type ZipFile } from './unzip.js'

const MAX_DEPTH = 64
// Parsed attributes use many times as much memory as their XML.
const MAX_TAG_LENGTH = 1_000_000

/**
 * Reports errors without a line number. The number is useless to the sender of a workbook, and computing it uses memory
 * for every line.
 */
class PartScanner extends Scanner {
  override error(...[code, describe]: Parameters<Scanner['error']>): ConnegError {
    return connegError(code, describe('in the part'))
  }
}

export function attribute({ attributes }: StartTag, name: string): string | undefined {
  return attributes.find(({ local }) => local === name)?.value
}

/**
 * Makes one pass through a part, which is an XML file in a workbook. Elements are matched by local name, because the
 * strict and transitional formats use the same local names.
 */
export class PartReader {
  /** The name of the root element. It is set once `find` has started. */
  rootName: string | undefined
  /** How many characters have been taken from the file. */
  position = 0
  readonly #text: PartDecoder
  /** The scanner holds only one chunk of the text. */
  #scanner: Scanner = new PartScanner('')

  constructor(private readonly file: ZipFile) {
    this.#text = new PartDecoder(file)
  }

  /**
   * Yields the elements at the given paths below the root, such as `sheetData/row`, with pauses between them. The
   * caller must read or skip each element to its end.
   */
  *find(...paths: string[]): Generator<StartTag | Pause, void> {
    try {
      yield* this.#text.readAhead()
      const open = [{ tag: this.#scan(undefined)!, path: '' as string | undefined }]
      this.rootName = open[0]!.tag.local
      for (let parent, paused = 0; (parent = open.at(-1));) {
        if (paused < this.position) {
          paused = this.position
          yield
          yield* this.#text.readAhead()
        }
        const tag = this.#scan(parent.tag)
        const path = tag && parent.path !== undefined ? parent.path + tag.local : undefined
        if (!tag) open.pop()
        else if (path !== undefined && paths.includes(path)) yield tag
        else if (open.length > MAX_DEPTH) throw this.#tooDeepError()
        else open.push({ tag, path: open.length === 1 ? `${path}/` : undefined })
      }
    } finally {
      this.#text.close()
    }
  }

  /** Returns the next child of `parent` that has one of the names. The caller must read it to its end. */
  next(parent: StartTag, ...names: string[]): StartTag | undefined {
    for (let child; (child = this.#scan(parent)); this.skip(child))
      if (names.includes(child.local)) return child
    return undefined
  }

  skip(tag: StartTag, depth = 0): void {
    if (depth > MAX_DEPTH) throw this.#tooDeepError()
    for (let child; (child = this.#scan(tag));) this.skip(child, depth + 1)
  }

  text(tag: StartTag): string {
    if (this.#scan(tag)) throw this.#error('has an element where a value belongs')
    return this.#scanner.characters
  }

  /** Returns the text of a string, which may consist of runs in different fonts. Phonetic hints are left out. */
  richText(tag: StartTag): string {
    const runs: string[] = []
    for (let child; (child = this.next(tag, 't', 'r'));) {
      if (child.local === 't') runs.push(unescapeText(this.text(child)))
      else for (let run; (run = this.next(child, 't'));) runs.push(unescapeText(this.text(run)))
    }
    return runs.length === 1 ? runs[0]! : runs.join('')
  }

  /**
   * Reads the next tag inside `parent`, or the root tag if there is no parent. If the chunk ends inside the tag, the
   * tag is read again with more text.
   */
  #scan(parent: StartTag | undefined): StartTag | undefined {
    for (;;) {
      const scanner = this.#scanner
      const start = scanner.index
      try {
        return parent ? scanner.next(parent) : scanner.openRoot()
      } catch (error) {
        this.#refill(scanner.text.slice(start), error)
      }
    }
  }

  #refill(rest: string, failure: unknown): void {
    const isOneTag = rest.indexOf('<') === rest.lastIndexOf('<')
    if (rest.length > MAX_TAG_LENGTH && isOneTag)
      throw this.#error(`has a tag or text of over ${MAX_TAG_LENGTH} characters`)
    if (rest.length > MAX_TAG_LENGTH || this.#text.isAtEnd) throw malformedXmlError(this.file.name, failure)
    // Avoid scanning a long tag again for every chunk: add text until its length has doubled and another tag starts.
    let text = rest
    for (let chunk; (chunk = this.#text.take()) !== undefined;) {
      text += chunk
      if (text.length > MAX_TAG_LENGTH || (text.length > 2 * rest.length && chunk.includes('<'))) break
    }
    if (text === rest && !this.#text.isAtEnd)
      throw this.#error(`has a row or string of over ${READ_AHEAD_BYTES} bytes`)
    this.position += text.length - rest.length
    try {
      this.#scanner = new PartScanner(text)
    } catch (error) {
      throw malformedXmlError(this.file.name, error)
    }
  }

  #tooDeepError(): ConnegError {
    return this.#error('nests too deep')
  }

  #error(problem: string): ConnegError {
    return invalidWorkbookError(`its part ${quote(this.file.name)} ${problem}`)
  }
}
