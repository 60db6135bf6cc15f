import type { XsdNamespaces } from '@fastify-conneg/model/internal/schema'
import { expandedName } from '@fastify-conneg/xml/internal'
import { memoize } from '../memoize.js'
import type { Element, Occurrence, Particle } from '../resolve/components.js'
import type { Hierarchy } from '../resolve/hierarchy.js'

// A term is a simplified content model. Substitution groups become choices, and redundant groups are removed.

/** An element or a wildcard. A leaf without `element` and `namespaces` represents an element that cannot occur. */
export interface Leaf extends Occurrence {
  kind: 'leaf'
  /** Leaves with the same id take the same elements. A wildcard's id starts with `*`. */
  id: string
  element?: Element
  namespaces?: XsdNamespaces
  documentation?: string | undefined
  /** The name of the head, if the element is here as a member of a substitution group. */
  head?: string | undefined
}

export interface Group extends Occurrence {
  kind: 'sequence' | 'choice'
  parts: readonly Term[]
  name?: string | undefined
}

export type Term = Leaf | Group

export const ONCE = { min: 1, max: 1 }

const leavesOfGroup = memoize(({ parts }: Group): readonly Leaf[] => parts.flatMap(leavesOf))
export const leavesOf = (term: Term): readonly Leaf[] => (term.kind === 'leaf' ? [term] : leavesOfGroup(term))
export const canOccur = (leaf: Leaf) => leaf.element !== undefined || leaf.namespaces !== undefined
const isOnce = ({ min, max }: Occurrence) => min === 1 && max === 1
const multiply = (a: number, b: number) => (a === 0 || b === 0 ? 0 : a * b)

/** Returns `undefined` for a particle that neither allows nor requires an element. */
export function termOf(particle: Particle, hierarchy: Hierarchy): Term | undefined {
  if (!terms.has(particle)) terms.set(particle, simplified(particle, hierarchy))
  return terms.get(particle)
}

const terms = new WeakMap<Particle, Term | undefined>()

function simplified(particle: Particle, hierarchy: Hierarchy): Term | undefined {
  const { min, max } = particle
  if (max === 0) return undefined
  if (particle.kind === 'any') return { kind: 'leaf', id: '*', namespaces: particle.namespaces, min, max }
  if (particle.kind !== 'element') {
    const parts = particle.parts.map((part) => termOf(part, hierarchy))
    return groupOf(
      { kind: particle.kind === 'choice' ? 'choice' : 'sequence', name: particle.name, min, max },
      parts,
    )
  }
  const { element: declared } = particle
  const elements = hierarchy.elementsFor(declared)
  if (elements.length === 0)
    return min === 0 ? undefined : { kind: 'leaf', id: declared.name.local, min, max }
  const head = elements.some((element) => element !== declared) ? declared.name.local : undefined
  const leaves = elements.map((element): Leaf => {
    const documentation = (!head && particle.documentation) || element.documentation
    return {
      kind: 'leaf',
      id: expandedName(element.name.uri, element.name.local),
      element,
      documentation,
      head,
      ...ONCE,
    }
  })
  return groupOf({ kind: 'choice', name: head, min, max }, leaves)
}

function groupOf(group: Omit<Group, 'parts'>, given: readonly (Term | undefined)[]): Term | undefined {
  const { kind, max } = group
  let parts = given.flatMap((part) => (!part ? [] : part.kind === kind && isOnce(part) ? part.parts : part))
  if (parts.length === 0) return undefined
  if (kind === 'choice' && parts.some((part) => leavesOf(part).some(canOccur)))
    parts = parts.filter((part) => leavesOf(part).some(canOccur))
  const isOptional = kind === 'choice' && given.includes(undefined)
  const needsNothing = kind === 'sequence' && parts.every((part) => part.min === 0)
  const min = needsNothing && max === 1 ? 1 : isOptional || needsNothing ? 0 : group.min
  const [only] = parts
  // The two ranges cannot always be multiplied. For example, a repeated pair allows 2 or 4 elements, but not 3.
  if (parts.length > 1 || (only!.min > 1 && min !== max)) return { ...group, min, parts }
  const name = only!.kind === 'leaf' ? {} : { name: group.name ?? only!.name }
  return { ...only!, ...name, min: multiply(min, only!.min), max: multiply(max, only!.max) }
}

/** Returns the minimum and maximum number of elements with these ids that a term can hold. */
export function countOf(term: Term, ids: ReadonlySet<string>): Occurrence {
  if (term.kind === 'leaf') return ids.has(term.id) ? { min: term.min, max: term.max } : { min: 0, max: 0 }
  if (!leavesOf(term).some(({ id }) => ids.has(id))) return { min: 0, max: 0 }
  const counts = term.parts.map((part) => countOf(part, ids))
  const [mins, maxes] = [counts.map(({ min }) => min), counts.map(({ max }) => max)]
  const sum = (values: number[]) => values.reduce((a, b) => a + b, 0)
  const [min, max] =
    term.kind === 'choice' ? [Math.min(...mins), Math.max(...maxes)] : [sum(mins), sum(maxes)]
  return { min: multiply(term.min, min), max: multiply(term.max, max) }
}
