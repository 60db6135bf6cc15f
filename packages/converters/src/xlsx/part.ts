import { connegError, decodeText, quote, type ConnegError } from '@fastify-conneg/model/internal'
import { Scanner } from '../xml/scanner.js'
import type { StartTag } from '../xml/tag-names.js'
import { unescapeText } from './texts.js'
import { noWorkbook } from './unzip.js'

const DEEPEST = 64
// What is kept for each of these takes many times the room of its XML.
const LONGEST_TAG = 1_000_000
const LONGEST_LIST = 65_536

/** Lines mean nothing to the sender of a workbook, and finding one takes memory for each. */
class PartScanner extends Scanner {
  override error(...[code, describe, index]: Parameters<Scanner['error']>): ConnegError {
    return connegError(code, describe(`at character ${index + 1}`))
  }
}

export function attribute({ attributes }: StartTag, name: string): string | undefined {
  return attributes.find(({ local }) => local === name)?.value
}

/** One XML file of a workbook. Elements go by their local names, which the strict and transitional formats share. */
export class Part {
  readonly root: StartTag
  readonly #scanner: Scanner

  static textOf(name: string, bytes: Buffer): string {
    const text = inPart(name, () => decodeText(bytes, undefined))
    for (let at = 0; at + LONGEST_TAG < text.length;) {
      const next = text.lastIndexOf('<', at + LONGEST_TAG)
      if (next <= at)
        throw noWorkbook(`its part ${quote(name)} has a tag or text of over ${LONGEST_TAG} characters`)
      at = next
    }
    return text
  }

  constructor(
    private readonly name: string,
    text: string,
  ) {
    this.#scanner = inPart(name, () => new PartScanner(text))
    this.root = inPart(name, () => this.#scanner.openRoot())
  }

  /** The next child of `parent` that has one of the names. The caller must read it to its end. */
  next(parent: StartTag, ...names: string[]): StartTag | undefined {
    for (let child; (child = this.#next(parent)); this.skip(child))
      if (names.includes(child.local)) return child
    return undefined
  }

  /** The children of one name, for their attributes. */
  list(parent: StartTag, name: string): StartTag[] {
    const tags = []
    for (let child; (child = this.next(parent, name)); this.skip(child))
      if (tags.push(child) > LONGEST_LIST)
        throw noWorkbook(`its part ${quote(this.name)} lists too many parts`)
    return tags
  }

  skip(tag: StartTag, depth = 0): void {
    if (depth > DEEPEST) throw noWorkbook(`its part ${quote(this.name)} nests too deep`)
    for (let child; (child = this.#next(tag));) this.skip(child, depth + 1)
  }

  text(tag: StartTag): string {
    if (this.#next(tag)) throw noWorkbook(`its part ${quote(this.name)} has an element where a value belongs`)
    return this.#scanner.characters
  }

  /** The text of a string, which may come in runs of several fonts. Phonetic hints are no part of it. */
  richText(tag: StartTag): string {
    let text = ''
    for (let child; (child = this.next(tag, 't', 'r'));) {
      if (child.local === 't') text += unescapeText(this.text(child))
      else for (let run; (run = this.next(child, 't'));) text += unescapeText(this.text(run))
    }
    return text
  }

  #next(parent: StartTag): StartTag | undefined {
    try {
      return this.#scanner.next(parent)
    } catch (error) {
      throw faultIn(this.name, error)
    }
  }
}

function inPart<T>(name: string, action: () => T): T {
  try {
    return action()
  } catch (error) {
    throw faultIn(name, error)
  }
}

function faultIn(name: string, error: unknown): ConnegError {
  return Object.assign(noWorkbook(`its part ${quote(name)} is no well-formed XML`), { cause: error })
}
