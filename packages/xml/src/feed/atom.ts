import { element, type Markup } from './markup.js'
import type { CompleteEntry, CompleteFeed } from './model.js'

export const ATOM_NAMESPACE = 'http://www.w3.org/2005/Atom'

/** Builds an Atom feed (RFC 4287). */
export function atomOf(feed: CompleteFeed): Markup {
  const children = [
    element('id', feed.id),
    element('title', feed.title),
    element('subtitle', feed.description),
    element('updated', feed.updated.toISOString()),
    authorOf(feed.author),
    element('link', [], { rel: 'alternate', href: feed.link }),
    element('link', [], { rel: 'self', type: 'application/atom+xml', href: feed.self }),
    ...feed.entries.map((entry) => entryOf(entry, feed)),
  ]
  return element('feed', children, { xmlns: ATOM_NAMESPACE, 'xml:lang': feed.language })!
}

function entryOf(entry: CompleteEntry, feed: CompleteFeed): Markup | undefined {
  const { title, link, summary, html } = entry
  // An entry without a link must have content (RFC 4287 §4.1.2).
  const content = entry.content ?? (link ? undefined : (summary ?? title))
  return element('entry', [
    element('id', entry.id),
    element('title', title),
    element('link', link ? [] : undefined, { rel: 'alternate', href: link }),
    element('published', entry.published?.toISOString()),
    element('updated', (entry.updated ?? feed.updated).toISOString()),
    authorOf(entry.author),
    ...(entry.categories ?? []).map((term) => element('category', [], { term })),
    element('summary', summary),
    element('content', html, { type: 'html' }) ?? element('content', content),
  ])
}

function authorOf(name: string | undefined): Markup | undefined {
  return name ? element('author', [element('name', name)]) : undefined
}
