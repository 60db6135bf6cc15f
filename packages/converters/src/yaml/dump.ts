import { escapeForCharset } from '@fastify-conneg/model/internal/media'
import {
  DEFAULT_SCALAR_STYLE_RULES,
  defineScalarTag,
  dump,
  FAILSAFE_SCHEMA,
  NOT_RESOLVED,
  SCALAR_STYLE,
  strTag,
  type ScalarLayout,
} from 'js-yaml'

// Matches strings that a YAML reader might read as something other than a string. It matches more than the grammars of
// YAML 1.1 and 1.2, because readers differ in edge cases and extra quotes do no harm.
export const NEEDS_QUOTES = new RegExp(
  `^(?:${[
    '~|null|true|false|y|n|yes|no|on|off|<<|=',
    '[-+]?\\.(?:inf|nan)',
    '[-+]?0[box][\\da-f_]+',
    '[-+]?(?:[\\d._][\\d._:,]*)?(?:e[-+]?\\d+)?',
    '\\d{4}-\\d\\d?-\\d\\d?(?:[t\\s].*)?',
    '\\.\\.\\..*',
  ].join('|')})$`,
  'i',
)

/** The tag for all scalars except strings. js-yaml quotes any string that would resolve to this tag. */
const literal = defineScalarTag('!literal', {
  implicit: true,
  resolve: (text) => (NEEDS_QUOTES.test(text) ? text : NOT_RESOLVED),
  identify: (value) =>
    value === null || typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint',
  represent: formatNumber,
})

/** Formats a number. YAML 1.1 allows an exponent only after a decimal point. */
export function formatNumber(value: unknown): string {
  return String(value).replace(/^(-?\d)e/, '$1.0e')
}

function doubleQuoteStrings(layout: ScalarLayout): void {
  if (layout.node.tag === strTag.tagName) layout.style = SCALAR_STYLE.DOUBLE_QUOTED
}

const defaultOptions = { schema: FAILSAFE_SCHEMA.withTags(literal), noRefs: true, lineWidth: -1 }
const quotedOptions = {
  ...defaultOptions,
  scalarStyleRules: [doubleQuoteStrings, ...Object.values(DEFAULT_SCALAR_STYLE_RULES)],
}

/** Writes any data through js-yaml. */
export function dumpYaml(data: unknown, charset: string): string {
  // Readers disagree about the indentation of a block scalar that is the whole document.
  const text = dump(data, typeof data === 'string' ? quotedOptions : defaultOptions)
  if (escapeForCharset(text, charset, escape) === text) return text
  // Escapes work only in double-quoted strings.
  return escapeForCharset(dump(data, quotedOptions), charset, escape)
}

function escape(character: string): string {
  const digits = character.codePointAt(0)!.toString(16).toUpperCase()
  return digits.length > 4 ? `\\U${digits.padStart(8, '0')}` : `\\u${digits.padStart(4, '0')}`
}
