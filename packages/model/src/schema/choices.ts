import { hiddenOf } from '../shaping/projection.js'
import { valuesOf } from './merge.js'
import { originOf } from './model.js'
import { hidesKey, isObject, reachableFrom, variantsOf } from './navigate.js'
import type { SchemaNode } from './references.js'
import type { Shape, UnionShape } from './shape.js'

/** What a view makes of an `anyOf` or a `oneOf`. */
export interface Choice {
  keyword: 'anyOf' | 'oneOf'
  /** For each branch, whether the client has it. One that is only about hidden properties would take any object. */
  offered: boolean[]
  /** True if what is hidden tells branches apart. Without it, a body may fit several. */
  isBlurred: boolean
}

/** The choices that a view changes, by the node that has them. */
export function changedChoices(view: Shape): [SchemaNode, Choice][] {
  return [...reachableFrom(view)].flatMap((shape) => {
    if (shape.kind !== 'union') return []
    const { parts = [], tests } = originOf(shape) ?? {}
    const node = tests && parts.find(({ anyOf, oneOf }) => anyOf === tests || oneOf === tests)
    if (!node) return []
    const choice = choiceOf(shape, parts, node.oneOf === tests ? 'oneOf' : 'anyOf')
    return choice.isBlurred || choice.offered.includes(false) ? [[node, choice]] : []
  })
}

export function applyChoice(copy: SchemaNode, { keyword, offered, isBlurred }: Choice): void {
  if (!Array.isArray(copy[keyword])) return
  if (copy[keyword].length === offered.length) copy[keyword] = copy[keyword].filter((_, at) => offered[at])
  if (!isBlurred) return
  copy.allOf = [...((copy.allOf as unknown[] | undefined) ?? []), { anyOf: copy.oneOf }]
  delete copy.oneOf
  delete copy.discriminator
}

function choiceOf(union: UnionShape, around: readonly SchemaNode[], keyword: Choice['keyword']): Choice {
  const branches = union.branches.map((branch) => {
    const own = (originOf(branch)?.parts ?? []).filter((part) => !around.includes(part))
    const hides = (name: string) => branch.kind === 'object' && hidesKey(branch, name)
    const demanded = valuesOf(own, 'required').flat() as string[]
    const declared = valuesOf(own, 'properties').filter(isObject).flatMap(Object.keys)
    const isUnseen = demanded.length > 0 && [...demanded, ...declared].every(hides)
    return { branch, isUnseen, isLoosened: demanded.some(hides) }
  })
  const hasOther = branches.some(({ branch, isUnseen }) => branch.kind === 'object' && !isUnseen)
  const offered = branches.map(({ isUnseen }) => !(isUnseen && hasOther))
  const isLoosened = branches.some((branch, at) => offered[at] && branch.isLoosened)
  const isBlurred = keyword === 'oneOf' && (isLoosened || variantsOf(union).some(hidesConstant))
  return { keyword, offered, isBlurred }
}

function hidesConstant(branch: Shape): boolean {
  const isListed = (each: Shape) => each.kind === 'scalar' && each.values !== undefined
  return (
    branch.kind === 'object' &&
    hiddenOf(branch).some((property) => variantsOf(property.shape).every(isListed))
  )
}
