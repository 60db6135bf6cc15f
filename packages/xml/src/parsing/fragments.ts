import { escapeAttribute, escapeText } from '../writing/escape.js'
import { Scanner } from './scanner.js'
import { ROOT_SCOPE, uriOf, type NamespaceScope, type StartTag } from './tags.js'

// A fragment is one element as a string, which declares all the namespaces that it uses. `x-any` keeps its elements
// in this form.

/** Matches a word before a colon. In a value, such a word may be the prefix of a qualified name. */
const PREFIX = /(?<![^\s"'/[(@=,|])[^\s"'/[(@=,|:]+(?=:)/g

export interface Fragment {
  tag: StartTag
  text: string
  /** True if its meaning depends on the default namespace around it. */
  usesOuterDefault: boolean
}

const declaration = (prefix: string, uri: string) =>
  ` xmlns${prefix && `:${prefix}`}="${escapeAttribute(uri)}"`

/**
 * Copies the element that `root` opens, without its comments and processing instructions. `outer` holds the namespace
 * declarations around it. `enter` is called with each element and its depth, and may throw.
 */
export function copyElement(
  scanner: Scanner,
  root: StartTag,
  outer: NamespaceScope,
  enter?: (tag: StartTag, depth: number) => void,
): Fragment {
  const used = new Set<string>()
  const notePrefixes = (text: string) => {
    if (text.includes(':')) for (const [prefix] of text.matchAll(PREFIX)) used.add(prefix)
  }
  const open: StartTag[] = []

  function restOfStartTag(tag: StartTag): string {
    enter?.(tag, open.length)
    let text = ''
    if (tag.scope !== (open.at(-1)?.scope ?? outer))
      for (const [prefix, uri] of tag.scope.prefixes) text += declaration(prefix, uri)
    used.add(tag.name.slice(0, -tag.local.length - 1))
    for (const { name, local, value } of tag.attributes) {
      notePrefixes(name)
      notePrefixes(value)
      if (name !== local && local === 'type' && !value.includes(':')) used.add('')
      text += ` ${name}="${escapeAttribute(value)}"`
    }
    open.push(tag)
    return text + (tag.selfClosing ? '/>' : '>')
  }

  let rest = restOfStartTag(root)
  while (open.length > 0) {
    const parent = open.at(-1)!
    const child = scanner.next(parent)
    notePrefixes(scanner.characters)
    rest += escapeText(scanner.characters)
    if (child) rest += `<${child.name}${restOfStartTag(child)}`
    else if (!open.pop()!.selfClosing) rest += `</${parent.name}>`
  }

  if (root.scope !== outer) for (const prefix of root.scope.prefixes.keys()) used.delete(prefix)
  const inherited = [...used].map((prefix) => {
    const uri = prefix === '' ? outer.defaultUri : uriOf(prefix, outer)
    return uri && prefix !== 'xml' ? declaration(prefix, uri) : ''
  })
  return { tag: root, text: `<${root.name}${inherited.join('')}${rest}`, usesOuterDefault: used.has('') }
}

/** Throws unless the string is one well-formed element, with only white space around it. */
export function parseFragment(text: string): Fragment {
  const scanner = new Scanner(text)
  scanner.skipSpace()
  if (scanner.text[scanner.index] !== '<') throw scanner.malformed('expected a start tag')
  const fragment = copyElement(scanner, scanner.startTag(ROOT_SCOPE), ROOT_SCOPE)
  scanner.skipSpace()
  if (scanner.index < scanner.text.length) throw scanner.malformed('something follows the element')
  return fragment
}
