import { isObject, type XsdGroup, type XsdParticle } from '@fastify-conneg/model/internal/schema'
import type { Violation } from '../datatypes/facets.js'

// `x-groups` holds the rules of a content model that `required` and the bounds of lists cannot express.

/** The key of the tag that names the element of a list's item. */
export const ELEMENT_TAG = '$element'

const partsOf = (group: XsdGroup) => group.sequence ?? group.choice ?? []
const namesIn = (particle: XsdParticle): string[] =>
  typeof particle === 'string' ? [particle] : partsOf(particle).flatMap(namesIn)

/** A property of an object, with the facts that a rule needs to count its elements. */
export interface CountedProperty {
  key: string
  /** True if its value is a list with one element for each item. */
  isRepeated: boolean
}

/** Creates the check for one rule. `properties` must be in the order in which their elements are written. */
export function groupCheck(rule: XsdParticle, properties: readonly CountedProperty[]) {
  const names = new Set(namesIn(rule))
  const keys = new Set([...names].map((name) => name.split('/', 1)[0]))
  const counted = properties.filter(({ key }) => keys.has(key))

  return (object: Record<string, unknown>): Violation | undefined => {
    const elements = counted.flatMap(({ key, isRepeated }) => {
      const value = object[key]
      if (!isRepeated || !Array.isArray(value)) return value === undefined ? [] : key
      if (names.has(key)) return value.map(() => key)
      return value
        .filter(isObject)
        .map((item) => `${key}/${item[ELEMENT_TAG] as string}`)
        .filter((name) => names.has(name))
    })
    const matcher = new SequenceMatcher(elements)
    return matcher.ends(rule, new Set([0])).has(elements.length) ? undefined : matcher.violation()
  }
}

/** Matches a list of element names against a rule. It follows all alternatives at once, so it never backtracks. */
class SequenceMatcher {
  /** The furthest position that any alternative has reached. `#expected` holds the names that are allowed there. */
  #furthest = 0
  readonly #expected = new Set<string>()

  constructor(private readonly elements: readonly string[]) {}

  /** Returns the positions at which a particle can end if it starts at one of `starts`. */
  ends(particle: XsdParticle, starts: ReadonlySet<number>): ReadonlySet<number> {
    if (typeof particle === 'string') return this.#afterElement(particle, starts)
    const { min = 1, max = 1 } = particle
    const ends = new Set(min === 0 ? starts : [])
    let reached = starts
    for (let count = 1; reached.size > 0 && (max === 'unbounded' || count <= max); count++) {
      reached = this.#once(particle, reached)
      if (count < min) continue
      reached = new Set([...reached].filter((end) => !ends.has(end)))
      for (const end of reached) ends.add(end)
    }
    return ends
  }

  #once({ sequence = [], choice }: XsdGroup, starts: ReadonlySet<number>): ReadonlySet<number> {
    if (choice) return new Set(choice.flatMap((part) => [...this.ends(part, starts)]))
    return sequence.reduce((reached, part) => this.ends(part, reached), starts)
  }

  #afterElement(name: string, starts: ReadonlySet<number>): ReadonlySet<number> {
    const ends = new Set<number>()
    for (const start of starts) {
      if (start === this.#furthest) this.#expected.add(name)
      if (this.elements[start] !== name) continue
      ends.add(start + 1)
      if (start < this.#furthest) continue
      this.#furthest = start + 1
      this.#expected.clear()
    }
    return ends
  }

  violation(): Violation {
    const label = (name: string | undefined) => name?.slice(name.indexOf('/') + 1)
    const [previous, found] = [label(this.elements[this.#furthest - 1]), label(this.elements[this.#furthest])]
    const expected = [...this.#expected].map(label)
    const after = previous === undefined ? '' : ` after '${previous}'`
    const wanted = `${expected.length > 1 ? 'one of ' : ''}'${expected.join("', '")}'`
    const message =
      expected.length === 0
        ? `must NOT have '${found}'${after}`
        : `must have ${wanted}${after}${found === undefined ? '' : `, and not '${found}'`}`
    return { keyword: 'x-groups', message, params: { expected, found } }
  }
}
