import { escapeText } from '../writing/escape.js'
import { ATOM_NAMESPACE } from './atom.js'
import { element, type Markup } from './markup.js'
import type { CompleteEntry, CompleteFeed } from './model.js'

/** Builds an RSS 2.0 feed. RSS's `author` must be an e-mail address, so names go in Dublin Core's `creator`. */
export function rssOf(feed: CompleteFeed): Markup {
  const channel = element('channel', [
    element('title', feed.title),
    element('link', feed.link),
    element('description', feed.description ?? feed.title),
    element('language', feed.language),
    element('dc:creator', feed.author),
    element('lastBuildDate', feed.updated.toUTCString()),
    element('atom:link', [], { rel: 'self', type: 'application/rss+xml', href: feed.self }),
    ...feed.entries.map(itemOf),
  ])
  return element('rss', [channel], {
    version: '2.0',
    'xmlns:atom': ATOM_NAMESPACE,
    'xmlns:dc': 'http://purl.org/dc/elements/1.1/',
    'xmlns:content': 'http://purl.org/rss/1.0/modules/content/',
  })!
}

function itemOf(entry: CompleteEntry): Markup | undefined {
  // Feed readers treat these two as HTML, so plain text is escaped once for HTML and once more for XML.
  const summary = entry.summary && escapeText(entry.summary)
  const content = entry.html ?? (entry.content && escapeText(entry.content))
  return element('item', [
    element('title', entry.title),
    element('link', entry.link),
    element('guid', entry.id, { isPermaLink: String(entry.id === entry.link) }),
    element('pubDate', (entry.published ?? entry.updated)?.toUTCString()),
    element('dc:creator', entry.author),
    ...(entry.categories ?? []).map((name) => element('category', name)),
    element('description', summary ?? content),
    element('content:encoded', summary == null ? undefined : content),
  ])
}
