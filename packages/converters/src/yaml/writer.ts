import { escapeForCharset } from '@fastify-conneg/core/internal'
import type * as JsYaml from 'js-yaml'

// Wider than either version's grammar, since readers differ at its edges and needless quotes do no harm.
const RETYPED = new RegExp(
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

export function createWriter(library: typeof JsYaml): (data: unknown, charset: string) => string {
  const quoting = (needsQuotes: (text: string) => boolean) =>
    library.FAILSAFE_SCHEMA.extend({
      implicit: [
        new library.Type('!plain', {
          kind: 'scalar',
          resolve: needsQuotes,
          predicate: (value) => value === null || ['number', 'boolean', 'bigint'].includes(typeof value),
          // YAML 1.1 takes an exponent only after a decimal point.
          represent: (value) => String(value).replace(/^(-?\d)e/, '$1.0e'),
        }),
      ],
    })
  const layout = { noRefs: true, lineWidth: -1 }
  const usual = { ...layout, schema: quoting((text) => RETYPED.test(text)) }
  const quoted = { ...layout, schema: quoting(() => true), forceQuotes: true, quotingType: '"' as const }

  return (data, charset) => {
    // Readers disagree about the indentation of a block scalar that is the whole document.
    const text = library.dump(data, typeof data === 'string' ? quoted : usual)
    if (escapeForCharset(text, charset, escape) === text) return text
    // Escapes count only between double quotes.
    return escapeForCharset(library.dump(data, quoted), charset, escape)
  }
}

function escape(character: string): string {
  const digits = character.codePointAt(0)!.toString(16).toUpperCase()
  return digits.length > 4 ? `\\U${digits.padStart(8, '0')}` : `\\u${digits.padStart(4, '0')}`
}
