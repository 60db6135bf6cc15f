import type { ScalarShape, Shape } from '../schema/shape.js'
import type { Program } from '../shaping/program.js'
import type { Emitter } from './emitter.js'
import type { Piece, Scalar } from './pieces.js'
import type { Regenerate, Role } from './place-writer.js'
import type { Shaping } from './shaping.js'

/** One place in a document, whose value the generated code holds in a variable. */
export interface Site {
  shape: Shape
  emitter: Emitter
  variable: string
  /** Code for what the client wants of the value. */
  mask: string
  /** True if serializers have yet to be applied inside the value. */
  isRaw: boolean
  role: Role
  /** Shared by the properties of one object. Without it, the site is kept for as long as its writer is. */
  regenerate?: Regenerate
}

/** `mayBeRaw` is the `isRaw` of the value around it. */
export function createSite(
  shaping: Shaping | undefined,
  shape: Shape,
  emitter: Emitter,
  mask: string,
  mayBeRaw: boolean,
  role?: Role,
): Site {
  return {
    shape,
    emitter,
    variable: 'value',
    mask,
    isRaw: mayBeRaw && !!shaping?.replacesInside(shape),
    role,
  }
}

/** What the code for an object asks of the generator. */
export interface SiteCoder {
  readonly program: Program
  readonly shaping: Shaping | undefined
  readonly isMasked: boolean
  /** Gives what generates code later, for the site that `siteOf` finds. */
  regenerating(siteOf: (role: Role) => Site): Regenerate
  render(pieces: readonly Piece[]): string
  /** The statement that writes what the expression `source` gives. */
  write(site: Site, source: string): string
}

/** The pieces with what stands around any value of their place. */
export function wrapped({ before = [], after = [] }: Emitter, pieces: readonly Piece[]): Piece[] {
  return [...before, ...pieces, ...after]
}

/** `shape` is the site's own, or a branch of it. */
export function scalarPieces(site: Site, shape: ScalarShape, type: Scalar['type']): Piece[] | undefined {
  const { emitter, variable } = site
  return ((shape !== site.shape && emitter.branch?.(shape)) || emitter).scalar?.(shape, { type, variable })
}

/** Whether `null` stays `null` under a shape. */
export function keepsNull(shape: Shape, shaping: Shaping | undefined): boolean {
  return shape.nullable && (shaping?.gives(shape, null, null) ?? true)
}
