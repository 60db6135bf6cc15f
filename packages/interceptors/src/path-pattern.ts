import { decodeIfValid } from '@fastify-conneg/core/internal'

/**
 * Placeholders for a route's variable segments. `PARAMETER` is a parameter, and `REST` is a wildcard or an optional
 * parameter.
 */
export const PARAMETER = Symbol('parameter')
export const REST = Symbol('rest')

export type Segment = string | typeof PARAMETER | typeof REST

type PatternSegment = '*' | '**' | { test(segment: string): boolean }

/** A pattern in which `*` stands for one segment or a part of one, and `**` for any number. */
export class PathPattern {
  readonly #segments: PatternSegment[]
  readonly #endsInSlash: boolean

  constructor(pattern: string, caseSensitive: boolean) {
    const fold = (text: string) => (caseSensitive ? text : text.toLowerCase())
    this.#endsInSlash = pattern.endsWith('/')
    this.#segments = pattern
      .split('/')
      .filter(Boolean)
      .map((segment) => {
        if (segment === '**') return '**'
        if (segment === '*' || /^:\w+$/.test(segment)) return '*'
        // Paths are compared after decoding, but a pattern that was copied from a URL may be percent-encoded.
        const literals = segment.split('*')
        const variants = [literals.map(fold)]
        if (segment.includes('%')) variants.push(literals.map(decodeIfValid).map(fold))
        return { test: (text: string) => variants.some((each) => matchesLiterals(text, each)) }
      })
  }

  /** Whether the pattern matches the path for all values of its placeholders. */
  alwaysMatches(path: readonly Segment[]): boolean {
    return this.#run(path, (position, segment) => {
      const patternSegment = this.#segments[position]
      if (patternSegment === '**') return [position]
      const taken =
        patternSegment === '*'
          ? segment !== REST
          : typeof segment === 'string' && patternSegment?.test(segment)
      return taken ? [position + 1] : []
    })
  }

  /**
   * Whether the pattern matches the path for some values of its placeholders. A parameter can count as several
   * segments, because it can contain `%2F`.
   */
  canMatch(path: readonly Segment[]): boolean {
    return this.#run(path, (position, segment) => {
      if (typeof segment !== 'string')
        return Array.from({ length: this.#segments.length - position + 1 }, (_, ahead) => position + ahead)
      const patternSegment = this.#segments[position]
      return patternSegment === '**'
        ? [position]
        : patternSegment === '*' || patternSegment?.test(segment)
          ? [position + 1]
          : []
    })
  }

  /** Follows all positions in the pattern at once, so that the time is linear in the path. */
  #run(path: readonly Segment[], advance: (position: number, segment: Segment) => number[]): boolean {
    const withSkips = (positions: number[]) => {
      const all = new Set(positions)
      for (const position of all) if (this.#segments[position] === '**') all.add(position + 1)
      return [...all]
    }
    let positions = withSkips([0])
    for (const segment of this.#endsInSlash && path.at(-1) === '' ? path.slice(0, -1) : path)
      positions = withSkips(positions.flatMap((position) => advance(position, segment)))
    return positions.includes(this.#segments.length)
  }
}

/**
 * Whether a text consists of these literals, with anything between them. A regular expression would backtrack at each
 * gap.
 */
function matchesLiterals(text: string, [first = '', ...rest]: readonly string[]): boolean {
  const last = rest.pop()
  if (last === undefined) return text === first
  if (!text.startsWith(first)) return false
  let end = first.length
  for (const literal of rest) {
    const index = text.indexOf(literal, end)
    if (index < 0) return false
    end = index + literal.length
  }
  return text.length - last.length >= end && text.endsWith(last)
}
