import { NAME_REST, NAME_START } from '@fastify-conneg/xml/internal'
import { codePointEscape, UNICODE_BLOCKS } from './unicode-blocks.js'

// Translates the regular expressions of XML Schema (part 2, appendix F) to JavaScript's, for the `u` flag.

/** The contents of a character class. With `isNegated`, the set has all other characters. */
interface CharacterSet {
  contents: string
  isNegated: boolean
}

const CLASSES: Record<string, CharacterSet | undefined> = {
  s: { contents: ' \\t\\n\\r', isNegated: false },
  d: { contents: '\\p{Nd}', isNegated: false },
  w: { contents: '\\p{L}\\p{M}\\p{N}\\p{S}', isNegated: false },
  i: { contents: `${NAME_START}:`, isNegated: false },
  c: { contents: `${NAME_REST}:`, isNegated: false },
}
const CONTROLS: Record<string, string | undefined> = { n: '\n', r: '\r', t: '\t' }
const CATEGORY = /^(?:L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|Z[slp]?|S[mcko]?|C[cfon]?)$/
const QUANTIFIER = /[?*+]|\{\d+(?:,\d*)?\}/y

/**
 * Throws an error with the reason if the pattern is malformed. The result has no anchors, although XML Schema implies
 * them.
 */
export function translatePattern(pattern: string): string {
  const source = new PatternTranslator(pattern).expression()
  try {
    new RegExp(source, 'u')
  } catch (error) {
    throw new Error((error as Error).message.replace(/^.*: /s, '').toLowerCase(), { cause: error })
  }
  return source
}

function literal(character: string, isInClass = false): string {
  if (/[\\^$.*+?()[\]{}|]/.test(character) || (isInClass && character === '-')) return `\\${character}`
  return /[ -~\p{L}\p{N}]/u.test(character)
    ? character
    : codePointEscape(character.codePointAt(0)!.toString(16))
}

const classOf = ({ contents, isNegated }: CharacterSet) => `[${isNegated ? '^' : ''}${contents}]`

class PatternTranslator {
  #at = 0

  constructor(private readonly pattern: string) {}

  expression(): string {
    let source = ''
    while (this.#at < this.pattern.length) {
      const character = this.#next()
      if (character === '(' || character === '|') source += character === '(' ? '(?:' : '|'
      else source += this.#atom(character) + this.#quantifier()
    }
    return source
  }

  #next(): string {
    const code = this.pattern.codePointAt(this.#at)
    if (code === undefined) throw new Error('it ends too early')
    const character = String.fromCodePoint(code)
    this.#at += character.length
    return character
  }

  #skip(text: string): boolean {
    const isNext = this.pattern.startsWith(text, this.#at)
    if (isNext) this.#at += text.length
    return isNext
  }

  #quantifier(): string {
    QUANTIFIER.lastIndex = this.#at
    const [text = ''] = QUANTIFIER.exec(this.pattern) ?? []
    this.#at += text.length
    return text
  }

  #atom(character: string): string {
    if ('?*+'.includes(character)) throw new Error(`"${character}" has nothing to repeat`)
    if (character === ')') return ')'
    if (character === '.') return '[^\\n\\r]'
    if (character === '[') return this.#characterClass()
    const item = character === '\\' ? this.#escape() : character
    return typeof item === 'string' ? literal(item) : classOf(item)
  }

  /** Reads the escape after a backslash. Returns one character, or a set. */
  #escape(): string | CharacterSet {
    const letter = this.#next()
    const lower = letter.toLowerCase()
    const set = lower === 'p' ? this.#property() : CLASSES[lower]
    if (set) return { ...set, isNegated: letter !== lower }
    if (/[a-z\d]/i.test(letter) && !CONTROLS[letter]) throw new Error(`XML Schema has no escape \\${letter}`)
    return CONTROLS[letter] ?? letter
  }

  #property(): CharacterSet {
    const name = /^\{([\w-]+)\}/.exec(this.pattern.slice(this.#at))?.[1] ?? ''
    const contents = CATEGORY.test(name) ? `\\p{${name}}` : UNICODE_BLOCKS.get(name)
    if (!contents) throw new Error(`XML Schema has no category or block "${name}"`)
    this.#at += name.length + 2
    return { contents, isNegated: false }
  }

  /** JavaScript's `u` flag does not support nested classes, so a subtraction becomes a negative look-ahead. */
  #characterClass(): string {
    const isNegated = this.#skip('^')
    let contents = ''
    const negatedSets: string[] = []
    let subtracted: string | undefined
    while (!this.#skip(']')) {
      if (subtracted) throw new Error('a subtraction must end its class')
      if (this.#skip('-[')) subtracted = this.#characterClass()
      else {
        const item = this.#classItem()
        if (typeof item === 'string') contents += literal(item, true) + this.#endOfRange()
        else if (item.isNegated) negatedSets.push(classOf(item))
        else contents += item.contents
      }
    }
    // No character may match in two ways, or a repetition would backtrack through every combination.
    const own =
      negatedSets.length === 0
        ? classOf({ contents, isNegated })
        : `(?:(?${isNegated ? '!' : '='}${[`[${contents}]`, ...negatedSets].join('|')})[^])`
    return subtracted ? `(?:(?!${subtracted})${own})` : own
  }

  #classItem(): string | CharacterSet {
    return this.#skip('\\') ? this.#escape() : this.#next()
  }

  #endOfRange(): string {
    if (!/^-[^[\]]/.test(this.pattern.slice(this.#at, this.#at + 2))) return ''
    this.#at++
    const end = this.#classItem()
    if (typeof end !== 'string') throw new Error('a range must end in one character')
    return `-${literal(end, true)}`
  }
}
