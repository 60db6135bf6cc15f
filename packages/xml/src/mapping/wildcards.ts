import { quote } from '@fastify-conneg/model/internal/basics'
import { XMLNS_NAMESPACE, XSI_NAMESPACE, type XsdNamespaces } from '@fastify-conneg/model/internal/schema'
import { parseFragment, type Fragment } from '../parsing/fragments.js'
import type { XmlName } from './names.js'
import { splitName } from './qualified-names.js'

// The rules for the nodes under `x-any`. The validator and the writer share them, so a valid body can be written
// back.

export function allowsNamespace(namespaces: XsdNamespaces | undefined, uri: string): boolean {
  if (!namespaces) return true
  return 'only' in namespaces ? namespaces.only.includes(uri) : !namespaces.not.includes(uri)
}

const inNamespace = (uri: string) => (uri === '' ? 'without a namespace' : `in the namespace ${quote(uri)}`)

/** Returns the element that a string holds, or else an error phrase. */
export function checkWildcardElement(
  text: unknown,
  namespaces: XsdNamespaces | undefined,
  declared: readonly XmlName[],
): Fragment | string {
  if (typeof text !== 'string') return 'must be a string'
  let fragment: Fragment
  try {
    fragment = parseFragment(text)
  } catch (error) {
    return `must be one XML element. ${(error as Error).message.replace(/\.$/, '')}`
  }
  const { local, uri } = fragment.tag
  if (!allowsNamespace(namespaces, uri)) return `must not be an element ${inNamespace(uri)}`
  const isDeclared = declared.some((name) => name.local === local && (name.uri ?? uri) === uri)
  return isDeclared ? `must not be the element ${quote(local)}, which has a property of its own` : fragment
}

/** Returns the attribute name for a key of an `x-any` record, or else an error phrase. */
export function checkWildcardAttribute(
  key: string,
  namespaces: XsdNamespaces | undefined,
  declared: readonly XmlName[],
): { uri: string; local: string } | string {
  const name = splitName(key)
  const refused = `must not have the key ${quote(key)}`
  if (!name) return `${refused}, which is not of the form {namespace}name`
  const { local, uri } = name
  if (key === 'xmlns' || uri === XMLNS_NAMESPACE || uri === XSI_NAMESPACE)
    return `${refused}, which XML reserves`
  if (!allowsNamespace(namespaces, uri)) return `${refused}, as it takes no attribute ${inNamespace(uri)}`
  const isDeclared = declared.some((each) => each.local === local && (each.uri ?? '') === uri)
  return isDeclared ? `${refused}, which has a property of its own` : name
}
