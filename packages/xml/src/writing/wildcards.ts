import { connegError } from '@fastify-conneg/model/internal/basics'
import { isObject, xmlHintsOf, type XsdNamespaces } from '@fastify-conneg/model/internal/schema'
import type { Field, Layout } from '../mapping/layout.js'
import type { LocalPrefixes } from '../mapping/qualified-names.js'
import { toNodeText } from '../mapping/values.js'
import { checkWildcardAttribute, checkWildcardElement } from '../mapping/wildcards.js'
import { escapeAttribute } from './escape.js'

/** The position of an element, and the names that the object around it declares. */
interface WildcardPosition {
  defaultUri: string
  indent: string
  layout?: Pick<Layout, 'declared'> | undefined
}

const cannotWriteError = (subject: string, reason: string) =>
  connegError('FST_CONNEG_CANNOT_WRITE', `${subject} ${reason}.`)

/** Writes a string under `x-any`. The string is parsed and serialized again, so that only checked XML is written. */
export function writeWildcardElement(
  text: unknown,
  namespaces: XsdNamespaces | undefined,
  { defaultUri, indent, layout }: WildcardPosition,
): string {
  const fragment = checkWildcardElement(text, namespaces, layout?.declared.elements ?? [])
  if (typeof fragment === 'string') throw cannotWriteError('An item under xml["x-any"]', fragment)
  const start = `<${fragment.tag.name}`
  const undeclaration = fragment.usesOuterDefault && defaultUri !== '' ? ' xmlns=""' : ''
  return indent + start + undeclaration + fragment.text.slice(start.length)
}

export function writeWildcardAttributes(
  { property }: Field,
  record: unknown,
  prefixes: LocalPrefixes,
  { layout }: WildcardPosition,
): string {
  let xml = ''
  for (const [key, value] of isObject(record) ? Object.entries(record) : []) {
    const name = checkWildcardAttribute(
      key,
      xmlHintsOf(property.shape).namespaces,
      layout?.declared.attributes ?? [],
    )
    if (typeof name === 'string') throw cannotWriteError(`The property "${property.name}"`, name)
    const qualified = name.uri === '' ? name.local : prefixes.prefixed(name.uri, name.local)
    if (value !== null) xml += ` ${qualified}="${escapeAttribute(toNodeText(value))}"`
  }
  return xml
}
