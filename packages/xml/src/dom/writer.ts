import type { XMLBuilder } from 'xmlbuilder2/lib/interfaces.js'
import { FORBIDDEN_RANGES } from '../writing/escape.js'

interface DomNode {
  nodeType: number
  nodeValue: string | null
  firstChild: DomNode | null
  nextSibling: DomNode | null
  attributes?: Iterable<DomNode>
}

const TEXT_NODE = 3
const FORBIDDEN_CHARACTERS = new RegExp(`[${FORBIDDEN_RANGES}]`, 'gu')
const DECLARED_ENCODING = /^(<\?xml version="[^"]*") encoding="(?!utf-8")[^"]*"/i

/** Serializes the whole document if `value` is any node of an xmlbuilder2 document. It does not load xmlbuilder2. */
export function documentText(value: object): string | undefined {
  const { node, doc, end, ele } = value as Partial<Record<keyof XMLBuilder, unknown>>
  if (typeof end !== 'function' || typeof ele !== 'function' || typeof doc !== 'function' || !node)
    return undefined
  const document = (value as XMLBuilder).doc()
  // xmlbuilder2 does not escape anything that looks like a reference, so a text such as "AT&T;" would become markup.
  const texts = findTextsWithAmpersand(document.node, new Map())
  try {
    for (const [holder, text] of texts) holder.nodeValue = text.replaceAll('&', '&amp;')
    return document
      .end()
      .replace(FORBIDDEN_CHARACTERS, '\uFFFD')
      .replace(DECLARED_ENCODING, '$1 encoding="UTF-8"')
  } finally {
    for (const [holder, text] of texts) holder.nodeValue = text
  }
}

function findTextsWithAmpersand(node: DomNode, found: Map<DomNode, string>): Map<DomNode, string> {
  for (const holder of node.nodeType === TEXT_NODE ? [node] : (node.attributes ?? []))
    if (holder.nodeValue?.includes('&')) found.set(holder, holder.nodeValue)
  for (let child = node.firstChild; child; child = child.nextSibling) findTextsWithAmpersand(child, found)
  return found
}
