import type { Shape } from '../../schema/shape.js'
import { TYPE_TESTS } from '../../shaping/compile-to-plain.js'
import { isoDateShapeOf } from './dates.js'
import { scalarFastPaths, unionFastPaths, type ScalarFastPath } from './fast-paths.js'
import type { Piece } from './pieces.js'
import type { Shaper } from './shaper.js'
import { keepsNull, scalarPieces, withBeforeAndAfter, type Site } from './site.js'
import type { SiteTemplates, TemplateBuilder } from './site-writers.js'

const SCALAR_TYPES = ['string', 'number', 'integer', 'boolean'] as const

/**
 * Returns the templates that a `ScalarWriter` needs for a site. Returns `undefined` unless the site expects exactly
 * one type of scalar.
 */
export function siteTemplatesOf(
  site: Site,
  shaper: Shaper | undefined,
  builder: TemplateBuilder,
): SiteTemplates | undefined {
  const { shape, emitter, role } = site
  const [only, ...others] = fastPathsOf(shape, shaper)
  const type = SCALAR_TYPES.find((each) => only?.test === TYPE_TESTS[each]('value'))
  if (!only || !type || others.length > 0 || role === 'undeclared') return undefined
  const around = (pieces: Piece[] | undefined) => pieces && withBeforeAndAfter(emitter, pieces)
  const expected = builder.template(around(scalarPieces(site, only.shape, only.type)))
  if (!expected) return undefined

  const date = shaper && isoDateShapeOf(shape, shaper)
  const absentText = builder.text(emitter.absent?.('mask') ?? [])
  const mayBeAbsent = role && !(shaper && (role.required || role.default !== undefined))
  return {
    type,
    expected,
    date: date && builder.template(around(scalarPieces(site, date, 'date'))),
    null: !keepsNull(shape, shaper)
      ? undefined
      : role && shaper?.omitNulls
        ? absentText
        : builder.text(around(emitter.null?.(shape))),
    absent: mayBeAbsent ? absentText : undefined,
  }
}

function fastPathsOf(shape: Shape, shaper: Shaper | undefined): ScalarFastPath[] {
  if (shape.kind === 'scalar') return scalarFastPaths(shape, 'value')
  const holdsScalars = shape.kind === 'union' && shape.branches.every(({ kind }) => kind === 'scalar')
  return holdsScalars && shaper ? unionFastPaths(shape, 'value') : []
}
