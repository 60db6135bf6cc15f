import { memoize } from '../memoize.js'
import { intersection } from '../resolve/namespaces.js'
import { canOccur, type Group, type Leaf, type Term } from './terms.js'

// Checks the rule "Unique Particle Attribution" (XML Schema part 1, §3.8.6).

interface Analysis {
  /** The leaves that can match the term's first element. */
  first: readonly Leaf[]
  /** The leaves that can match another element at a point where the term could also end. */
  continuations: readonly Leaf[]
  canBeEmpty: boolean
  ambiguous?: Leaf | undefined
}

/** Returns a leaf of a content model whose element could also match another leaf, if there is one. */
export const findAmbiguousLeaf = (term: Term): Leaf | undefined => analyse(term).ambiguous

const analyse = memoize((term: Term): Analysis => {
  const once: Analysis =
    term.kind === 'leaf'
      ? { first: canOccur(term) ? [term] : [], continuations: [], canBeEmpty: false }
      : analyseParts(term)
  const others = once.continuations.filter((leaf) => !once.first.includes(leaf))
  const repeatsFreely = term.max > 1 && (term.min < term.max || once.canBeEmpty)
  return {
    first: once.first,
    continuations: repeatsFreely ? [...others, ...once.first] : once.continuations,
    canBeEmpty: once.canBeEmpty || term.min === 0,
    ambiguous: once.ambiguous ?? (term.max > 1 ? findOverlap(others, once.first) : undefined),
  }
})

function analyseParts({ kind, parts }: Group): Analysis {
  return parts.map(analyse).reduce(kind === 'choice' ? combineChoice : combineSequence)
}

function combineChoice(a: Analysis, b: Analysis): Analysis {
  return {
    first: [...a.first, ...b.first],
    continuations: [...a.continuations, ...b.continuations],
    canBeEmpty: a.canBeEmpty || b.canBeEmpty,
    ambiguous: a.ambiguous ?? b.ambiguous ?? findOverlap(a.first, b.first),
  }
}

function combineSequence(a: Analysis, b: Analysis): Analysis {
  const competing = a.canBeEmpty ? [...a.first, ...a.continuations] : a.continuations
  return {
    first: a.canBeEmpty ? [...a.first, ...b.first] : a.first,
    continuations: b.canBeEmpty
      ? [...new Set([...a.continuations, ...b.first, ...b.continuations])]
      : b.continuations,
    canBeEmpty: a.canBeEmpty && b.canBeEmpty,
    ambiguous: a.ambiguous ?? b.ambiguous ?? findOverlap(competing, b.first),
  }
}

function findOverlap(some: readonly Leaf[], others: readonly Leaf[]): Leaf | undefined {
  for (const a of some) for (const b of others) if (canMatchSameElement(a, b)) return a.element ? a : b
  return undefined
}

function canMatchSameElement(a: Leaf, b: Leaf): boolean {
  if (a.element && b.element) return a.id === b.id
  const namespacesOf = ({ element, namespaces }: Leaf) => namespaces ?? { only: [element!.name.uri] }
  const shared = intersection(namespacesOf(a), namespacesOf(b))
  return 'not' in shared || shared.only.length > 0
}
