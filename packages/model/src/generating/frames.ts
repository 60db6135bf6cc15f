import type { Shape } from '../schema/shape.js'
import { TYPE_TESTS } from '../shaping/plain.js'
import { instantShape } from './dates.js'
import type { Piece } from './pieces.js'
import type { FrameMaker, Frames } from './place-writer.js'
import type { Shaping } from './shaping.js'
import { keepsNull, scalarPieces, wrapped, type Site } from './site.js'
import { usualBranches, usualScalars, type Usual } from './usual.js'

const TYPES = ['string', 'number', 'integer', 'boolean'] as const

/**
 * Returns the templates that a `ScalarWriter` needs for a site. Returns `undefined` unless the site expects exactly
 * one type of scalar.
 */
export function framesOf(site: Site, shaping: Shaping | undefined, maker: FrameMaker): Frames | undefined {
  const { shape, emitter, role } = site
  const [only, ...others] = usualValues(shape, shaping)
  const type = TYPES.find((each) => only?.test === TYPE_TESTS[each]('value'))
  if (!only || !type || others.length > 0 || role === 'undeclared') return undefined
  const around = (pieces: Piece[] | undefined) => pieces && wrapped(emitter, pieces)
  const usual = maker.frame(around(scalarPieces(site, only.shape, only.type)))
  if (!usual) return undefined

  const instant = shaping && instantShape(shape, shaping)
  const nothing = maker.text(emitter.absent?.('mask') ?? [])
  const mayBeAbsent = role && !(shaping && (role.required || role.default !== undefined))
  return {
    type,
    usual,
    instant: instant && maker.frame(around(scalarPieces(site, instant, 'instant'))),
    null: !keepsNull(shape, shaping)
      ? undefined
      : role && shaping?.omitNulls
        ? nothing
        : maker.text(around(emitter.null?.(shape))),
    absent: mayBeAbsent ? nothing : undefined,
  }
}

function usualValues(shape: Shape, shaping: Shaping | undefined): Usual[] {
  if (shape.kind === 'scalar') return usualScalars(shape, 'value')
  const holdsScalars = shape.kind === 'union' && shape.branches.every(({ kind }) => kind === 'scalar')
  return holdsScalars && shaping ? usualBranches(shape, 'value') : []
}
