import { countStates, hasLimitedBacktracking, parsePattern, type PatternNode } from './pattern-syntax.js'

const MAX_STATES = 50_000
/** Matching one character can visit every state. In a larger automaton, that adds up to seconds. */
const MAX_FAST_STATES = 2000
/** Bounds the memory of one pattern's cache. It counts transitions, and the states in each cached set. */
const MAX_CACHE_SIZE = 100_000

/** A state of the automaton. With `character`, it consumes one matching character. Otherwise it consumes no input. */
interface State {
  id: number
  character?: RegExp
  next: State[]
}

/** The states that the text so far can lead to. `transitions` caches the next set for each character already seen. */
interface StateSet {
  states: State[]
  accepts: boolean
  transitions: Map<string, StateSet>
}

/** Whether `patternMatcher` is fast for every text. This is true unless the pattern has large repetition counts. */
export function matchesQuickly(source: string): boolean {
  const node = parsePattern(source)
  return hasLimitedBacktracking(node) || countStates(node) <= MAX_FAST_STATES
}

/**
 * Creates a matcher that tests whole texts against a translated pattern. It uses `RegExp` if the pattern cannot
 * backtrack much, or if the automaton would be too large.
 */
export function patternMatcher(source: string): { test(text: string): boolean } {
  const node = parsePattern(source)
  const usesAutomaton = !hasLimitedBacktracking(node) && countStates(node) <= MAX_STATES
  return usesAutomaton ? new Automaton(node) : new RegExp(`^(?:${source})$`, 'u')
}

/** Thompson's construction. It follows all paths at once, so it looks at each character of a text once. */
class Automaton {
  readonly #characters = new Map<string, RegExp>()
  readonly #sets = new Map<string, StateSet>()
  readonly #end: State = { id: 0, next: [] }
  readonly #start: State
  #first: StateSet | undefined
  #lastId = 0
  #cacheSize = 0

  constructor(node: PatternNode) {
    this.#start = this.#build(node, this.#end)
  }

  test(text: string): boolean {
    let set = (this.#first ??= this.#setFrom([this.#start]))
    for (const character of text) {
      if (set.states.length === 0) return false
      set = set.transitions.get(character) ?? this.#follow(set, character)
    }
    return set.accepts
  }

  #state(next: State[], character?: RegExp): State {
    return { id: ++this.#lastId, character, next }
  }

  /** Builds the states for `node` and returns the first one. The last states lead to `after`. */
  #build(node: PatternNode, after: State): State {
    if (node.kind === 'character') {
      const { source } = node
      if (!this.#characters.has(source)) this.#characters.set(source, new RegExp(`^${source}$`, 'u'))
      return this.#state([after], this.#characters.get(source))
    }
    if (node.kind !== 'repeat')
      return node.kind === 'choice'
        ? this.#state(node.parts.map((part) => this.#build(part, after)))
        : node.parts.reduceRight((next, part) => this.#build(part, next), after)
    let first = after
    if (node.max === Infinity) {
      first = this.#state([after])
      first.next.push(this.#build(node.part, first))
    } else {
      for (let count = node.min; count < node.max; count++)
        first = this.#state([after, this.#build(node.part, first)])
    }
    for (let count = 0; count < node.min; count++) first = this.#build(node.part, first)
    return first
  }

  #follow(set: StateSet, character: string): StateSet {
    if (++this.#cacheSize > MAX_CACHE_SIZE) {
      this.#sets.clear()
      this.#first = undefined
      this.#cacheSize = 0
    }
    const next = this.#setFrom(
      set.states.flatMap((state) => (state.character!.test(character) ? state.next : [])),
    )
    set.transitions.set(character, next)
    return next
  }

  #setFrom(starts: readonly State[]): StateSet {
    const reached = new Set(starts)
    for (const state of reached) if (!state.character) for (const next of state.next) reached.add(next)
    const states = [...reached].filter((state) => state.character).sort((a, b) => a.id - b.id)
    const accepts = reached.has(this.#end)
    const key = `${accepts} ${states.map(({ id }) => id).join()}`
    if (!this.#sets.has(key)) {
      this.#sets.set(key, { states, accepts, transitions: new Map() })
      this.#cacheSize += states.length
    }
    return this.#sets.get(key)!
  }
}
