import { connegError, hintsOf, isObject, type XsdNamespaces } from '@fastify-conneg/model/internal'
import { escapeAttribute } from './escape.js'
import type { Field, Layout } from './layout.js'
import type { LocalPrefixes } from './qnames.js'
import { textOf } from './values.js'
import { checkAttribute, checkElement } from './wildcards.js'

/** The position of an element, and the names that the object around it declares. */
interface Surroundings {
  defaultUri: string
  indent: string
  layout?: Pick<Layout, 'declared'> | undefined
}

const cannotWrite = (subject: string, fault: string) =>
  connegError('FST_CONNEG_CANNOT_WRITE', `${subject} ${fault}.`)

/** Writes a string under `x-any`. The string is parsed and serialized again, so that only checked XML is written. */
export function anyElement(
  text: unknown,
  namespaces: XsdNamespaces | undefined,
  { defaultUri, indent, layout }: Surroundings,
): string {
  const fragment = checkElement(text, namespaces, layout?.declared.elements ?? [])
  if (typeof fragment === 'string') throw cannotWrite('An item under xml["x-any"]', fragment)
  const start = `<${fragment.tag.name}`
  const undeclaration = fragment.usesOuterDefault && defaultUri !== '' ? ' xmlns=""' : ''
  return indent + start + undeclaration + fragment.text.slice(start.length)
}

export function anyAttributes(
  { property }: Field,
  record: unknown,
  prefixes: LocalPrefixes,
  { layout }: Surroundings,
): string {
  let xml = ''
  for (const [key, value] of isObject(record) ? Object.entries(record) : []) {
    const name = checkAttribute(key, hintsOf(property.shape).namespaces, layout?.declared.attributes ?? [])
    if (typeof name === 'string') throw cannotWrite(`The property "${property.name}"`, name)
    const qualified = name.uri === '' ? name.local : prefixes.prefixed(name.uri, name.local)
    if (value !== null) xml += ` ${qualified}="${escapeAttribute(textOf(value))}"`
  }
  return xml
}
