import { hiddenOf } from '../shaping/projection.js'
import { valuesOf } from './merge.js'
import { originOf } from './model.js'
import { hidesKey, isObject, variantsOf } from './navigate.js'
import type { SchemaNode } from './references.js'
import type { Shape } from './shape.js'

/** How a projection changes an `anyOf` or a `oneOf`. */
export interface Choice {
  keyword: 'anyOf' | 'oneOf'
  /**
   * For each branch, whether it is kept. A branch with only hidden properties is removed, since it would accept any
   * object.
   */
  offered: boolean[]
  /**
   * True if hidden properties distinguish the branches. Without those properties, a body may match several branches.
   */
  isBlurred: boolean
}

/**
 * Returns the `anyOf` and `oneOf` of a node that the projection changes. `shapes` are all the shapes of the value,
 * including unions.
 */
export function changedChoices(node: SchemaNode, shapes: readonly Shape[]): Choice[] {
  const choices = shapes.flatMap((shape) => {
    const { parts = [], tests, merged = [] } = originOf(shape) ?? {}
    if (shape.kind === 'union' && tests && (node.anyOf === tests || node.oneOf === tests)) {
      const ownParts = (branch: Shape) =>
        (originOf(branch)?.parts ?? []).filter((part) => !parts.includes(part))
      const branches = shape.branches.map((branch) => ({ branch, own: ownParts(branch) }))
      return choiceOf(branches, node.oneOf === tests ? 'oneOf' : 'anyOf')
    }
    return merged.flatMap(({ node: owner, keyword, partsOfOptions }) =>
      owner === node && keyword !== 'if' && shape.kind === 'object'
        ? choiceOf(
            partsOfOptions.map((own) => ({ branch: shape, own })),
            keyword,
          )
        : [],
    )
  })
  return choices.filter(({ isBlurred, offered }) => isBlurred || offered.includes(false))
}

export function applyChoice(copy: SchemaNode, { keyword, offered, isBlurred }: Choice): void {
  if (!Array.isArray(copy[keyword])) return
  if (copy[keyword].length === offered.length) copy[keyword] = copy[keyword].filter((_, at) => offered[at])
  if (!isBlurred) return
  copy.allOf = [...((copy.allOf as unknown[] | undefined) ?? []), { anyOf: copy.oneOf }]
  delete copy.oneOf
  delete copy.discriminator
}

function choiceOf(
  options: readonly { branch: Shape; own: readonly SchemaNode[] }[],
  keyword: Choice['keyword'],
): Choice {
  const branches = options.map(({ branch, own }) => {
    const hides = (name: string) => branch.kind === 'object' && hidesKey(branch, name)
    const demanded = valuesOf(own, 'required').flat() as string[]
    const declared = valuesOf(own, 'properties').filter(isObject).flatMap(Object.keys)
    const isUnseen = demanded.length > 0 && [...demanded, ...declared].every(hides)
    return { branch, isUnseen, isLoosened: demanded.some(hides) }
  })
  const hasOther = branches.some(({ branch, isUnseen }) => branch.kind === 'object' && !isUnseen)
  const offered = branches.map(({ isUnseen }) => !(isUnseen && hasOther))
  const isLoosened = branches.some((branch, at) => offered[at] && branch.isLoosened)
  const isBlurred =
    keyword === 'oneOf' &&
    (isLoosened || options.some(({ branch }) => variantsOf(branch).some(hidesConstant)))
  return { keyword, offered, isBlurred }
}

function hidesConstant(branch: Shape): boolean {
  const isListed = (each: Shape) => each.kind === 'scalar' && each.values !== undefined
  return (
    branch.kind === 'object' &&
    hiddenOf(branch).some((property) => variantsOf(property.shape).every(isListed))
  )
}
