import { decodeIfValid } from '@fastify-conneg/core/internal'

/** A segment of a route that a request fills in: a parameter, or a wildcard or optional parameter. */
export const PARAMETER = Symbol('parameter')
export const REST = Symbol('rest')

export type Segment = string | typeof PARAMETER | typeof REST

type Step = '*' | '**' | { test(segment: string): boolean }

/** A pattern in which `*` stands for one segment or a part of one, and `**` for any number. */
export class PathPattern {
  readonly #steps: Step[]
  readonly #endsInSlash: boolean

  constructor(pattern: string, caseSensitive: boolean) {
    const fold = (text: string) => (caseSensitive ? text : text.toLowerCase())
    this.#endsInSlash = pattern.endsWith('/')
    this.#steps = pattern
      .split('/')
      .filter(Boolean)
      .map((segment) => {
        if (segment === '**') return '**'
        if (segment === '*' || /^:\w+$/.test(segment)) return '*'
        // A path is decoded, and a pattern may have been copied from a URL.
        const literals = segment.split('*')
        const spellings = [literals.map(fold)]
        if (segment.includes('%')) spellings.push(literals.map(decodeIfValid).map(fold))
        return { test: (text: string) => spellings.some((each) => matchesLiterals(text, each)) }
      })
  }

  /** Whether it matches the path, whatever a request fills in. */
  alwaysMatches(path: readonly Segment[]): boolean {
    return this.#run(path, (position, segment) => {
      const step = this.#steps[position]
      if (step === '**') return [position]
      const taken = step === '*' ? segment !== REST : typeof segment === 'string' && step?.test(segment)
      return taken ? [position + 1] : []
    })
  }

  /** Whether some request could make it match. A parameter counts for several segments, as it can hold `%2F`. */
  canMatch(path: readonly Segment[]): boolean {
    return this.#run(path, (position, segment) => {
      if (typeof segment !== 'string')
        return Array.from({ length: this.#steps.length - position + 1 }, (_, ahead) => position + ahead)
      const step = this.#steps[position]
      return step === '**' ? [position] : step === '*' || step?.test(segment) ? [position + 1] : []
    })
  }

  /** Follows all positions in the pattern at once, so that the time is linear in the path. */
  #run(path: readonly Segment[], advance: (position: number, segment: Segment) => number[]): boolean {
    const withSkips = (positions: number[]) => {
      const all = new Set(positions)
      for (const position of all) if (this.#steps[position] === '**') all.add(position + 1)
      return [...all]
    }
    let positions = withSkips([0])
    for (const segment of this.#endsInSlash && path.at(-1) === '' ? path.slice(0, -1) : path)
      positions = withSkips(positions.flatMap((position) => advance(position, segment)))
    return positions.includes(this.#steps.length)
  }
}

/** Whether a text is these literals with anything between them. A regular expression would backtrack at each gap. */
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
