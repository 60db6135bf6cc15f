import { isObject } from '@fastify-conneg/model/internal/schema'

// Text from the XSD enters the generated file only through these functions, which escape it to prevent code
// injection.

const WIDTH = 120

/** Code that is printed as it is. */
export class RawCode {
  constructor(readonly text: string) {}
}

/** The key whose value is spread into an object. */
export const SPREAD = '...'

export function stringLiteral(text: string): string {
  const escaped = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\[^]|['\u2028\u2029]/g, (found) => {
      if (found.length === 2) return found === '\\"' ? '"' : found
      return found === "'" ? "\\'" : `\\u${found.charCodeAt(0).toString(16)}`
    })
  return `'${escaped}'`
}

export function templateLiteral(text: string): string {
  return `\`${text.replace(/[\\`]|\$(?=\{)/g, '\\$&')}\``
}

export function propertyKey(key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : stringLiteral(key)
}

/**
 * Prints a doc comment. It escapes `@` and the comment's end, so that the text cannot add a compiler directive or
 * code.
 */
export function comment(text: unknown, indent = ''): string {
  if (typeof text !== 'string') return ''
  const words = text
    .replaceAll('*/', '*\\/')
    .replace(/(?<!\w)@/g, '\\@')
    .split(/[\s\p{Cc}\u202A-\u202E\u2066-\u2069]+/u)
  const lines = ['']
  for (const word of words) {
    if (lines.at(-1) && indent.length + lines.at(-1)!.length + word.length > WIDTH - 8) lines.push('')
    lines[lines.length - 1] += ` ${word}`
  }
  if (lines.length === 1) return `${indent}/**${lines[0]} */\n`
  return `${indent}/**\n${lines.map((line) => `${indent} *${line}\n`).join('')}${indent} */\n`
}

/** Prints JSON data as code, on one line if it fits. `column` is where the value starts. */
export function literal(value: unknown, indent = '', column = indent.length): string {
  if (value instanceof RawCode) return value.text
  if (typeof value === 'string') return stringLiteral(value)
  if (!isObject(value) && !Array.isArray(value)) return JSON.stringify(value)
  const inner = `${indent}  `
  const members = Object.entries(value).map(([key, member]) => {
    const start = Array.isArray(value)
      ? ''
      : key === SPREAD && member instanceof RawCode
        ? SPREAD
        : `${propertyKey(key)}: `
    return start + literal(member, inner, inner.length + start.length)
  })
  const [open, close, padding] = Array.isArray(value)
    ? ['[', ']', '']
    : ['{', '}', members.length > 0 ? ' ' : '']
  const line = `${open}${padding}${members.join(', ')}${padding}${close}`
  if (column + line.length < WIDTH && !line.includes('\n')) return line
  return `${open}\n${members.map((member) => `${inner}${member},\n`).join('')}${indent}${close}`
}
