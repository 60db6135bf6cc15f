import { connegError } from '../../errors.js'
import { isObject } from '../navigate.js'
import type { Shape } from '../shape.js'
import type { XsdHints } from './xsd-hints.js'

// XML 1.0 fifth edition §2.3, without the colon that namespaces reserve.
const NAME_START =
  'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}'
const NAME_REST = `\\u0300-\\u036F${NAME_START}\\-.0-9\\u00B7\\u203F-\\u2040`

/** The source of a pattern, for the `u` flag, that matches a name without a colon. */
export const XML_NAME = `[${NAME_START}][${NAME_REST}]*`

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/'
export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance'

const WHOLE_NAME = new RegExp(`^${XML_NAME}$`, 'u')

export function isXmlName(text: unknown): text is string {
  return typeof text === 'string' && WHOLE_NAME.test(text)
}

export type XmlNodeType = 'element' | 'attribute' | 'text' | 'cdata' | 'none'

/** The parsed form of OpenAPI's `xml` keyword. */
export interface XmlHints extends XsdHints {
  name: string | undefined
  uri: string | undefined
  prefix: string | undefined
  place: XmlNodeType | undefined
  wrapped: boolean
  /** True for a list that is written as one text, with spaces between its items. */
  isSpaceSeparated: boolean
}

export const NO_XML_HINTS: XmlHints = {
  name: undefined,
  uri: undefined,
  prefix: undefined,
  place: undefined,
  wrapped: false,
  isSpaceSeparated: false,
}
const NODE_TYPES: unknown[] = ['element', 'attribute', 'text', 'cdata', 'none'] satisfies XmlNodeType[]
const parsedHints = new WeakMap<object, XmlHints>()

export function badSchemaError(message: string): Error {
  return connegError('FST_CONNEG_BAD_SCHEMA', message)
}

/** Returns a shape's parsed `xml` keyword. Throws if the keyword is invalid. */
export function xmlHintsOf({ keywords: { xml } }: Pick<Shape, 'keywords'>): XmlHints {
  if (!isObject(xml)) return NO_XML_HINTS
  if (!parsedHints.has(xml)) parsedHints.set(xml, parseHints(withoutJaxbDefaults(xml)))
  return parsedHints.get(xml)!
}

/**
 * Removes a name or namespace of `##default`. OpenAPI documents that are generated from JAXB classes use it to mean
 * "not set".
 */
export function withoutJaxbDefaults(xml: Record<string, unknown>): Record<string, unknown> {
  const isDefault = ([member, value]: [string, unknown]) =>
    value === '##default' && (member === 'name' || member === 'namespace')
  return Object.fromEntries(Object.entries(xml).filter((entry) => !isDefault(entry)))
}

function parseHints(xml: Record<string, unknown>): XmlHints {
  const { namespace, attribute, wrapped, nodeType } = xml
  const [, ownPrefix, name] =
    typeof xml.name === 'string' ? /^(?:([^:]*):)?([^]*)$/.exec(xml.name)! : [undefined, undefined, xml.name]
  const prefix = xml.prefix ?? ownPrefix
  for (const [member, value] of Object.entries({ name, prefix })) {
    if (value !== undefined && (!isXmlName(value) || value === 'xmlns')) {
      throw badSchemaError(
        `xml.${member} is ${JSON.stringify(xml[member] ?? xml.name)}, which is no XML name. Use letters, digits, "-", "_" and ".".`,
      )
    }
  }
  if (namespace !== undefined && (typeof namespace !== 'string' || namespace === XMLNS_NAMESPACE))
    throw badSchemaError('xml.namespace must be a URI.')
  if (nodeType !== undefined && !NODE_TYPES.includes(nodeType))
    throw badSchemaError(
      `xml.nodeType is ${JSON.stringify(nodeType)}. Use element, attribute, text, cdata or none.`,
    )
  const reserved = prefix === 'xml' || namespace === XML_NAMESPACE
  return {
    name: name as string | undefined,
    uri: reserved ? XML_NAMESPACE : (namespace ?? (prefix === 'xsi' ? XSI_NAMESPACE : undefined)),
    prefix: reserved ? 'xml' : (prefix as string | undefined),
    place: attribute === true ? 'attribute' : (nodeType as XmlNodeType | undefined),
    wrapped: wrapped === true || nodeType === 'element',
    isSpaceSeparated: xml['x-list'] === true,
    ...parseXsdHints(xml),
  }
}

function parseXsdHints(xml: Record<string, unknown>): XsdHints {
  function member<Value>(name: string, isValid: (value: unknown) => boolean, expected: string) {
    if (xml[name] === undefined || isValid(xml[name])) return xml[name] as Value | undefined
    throw badSchemaError(`xml["${name}"] is ${JSON.stringify(xml[name])}. Use ${expected}.`)
  }
  const isString = (value: unknown) => typeof value === 'string'
  const isNamespaces = (value: unknown) => isObject(value) && Array.isArray(value.only ?? value.not)
  return {
    type: member('x-type', isString, 'the name of a type of XML Schema, such as "dateTime"'),
    facets: member('x-facets', isObject, 'an object such as { totalDigits: 18 }'),
    whenEmpty: member('x-default', isString, 'a string'),
    any: member('x-any', (value) => value === 'elements' || value === 'attributes', 'elements or attributes'),
    namespaces: member('x-namespaces', isNamespaces, '{ only: [uri] } or { not: [uri] }'),
    content: member('x-content', (value) => value === 'sequence' || value === 'all', 'sequence or all'),
    groups: member('x-groups', Array.isArray, 'a list such as [{ choice: ["a", "b"] }]'),
  }
}

/** The name of a root, or of a root list's item, that has no `xml.name`. */
export function defaultXmlName({ keywords: { $id, title } }: Shape, fallback: string): string {
  return ([$id, title].find((text) => isXmlName(text) && text !== 'xmlns') as string | undefined) ?? fallback
}
