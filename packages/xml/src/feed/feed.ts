import type { Converter, WriteContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { atomOf } from './atom.js'
import { feedByConvention } from './conventions.js'
import { documentOf, type Markup } from './markup.js'
import { completeFeed, type CompleteFeed, type Feed } from './model.js'
import { rssOf } from './rss.js'

export type { Feed, FeedEntry } from './model.js'

export interface FeedOptions<Data = unknown> {
  /** Maps a response's filtered data to a feed. By default, the feed is guessed from the data's property names. */
  feed?: (data: Data, context: WriteContext) => Feed
}

/**
 * Writes an Atom feed.
 *
 * @example
 * atom({ feed: (movies: Movie[]) => ({ title: 'Films', entries: movies.map(({ id, title }) => ({ id, title })) }) })
 */
export function atom<Data = unknown>(options: FeedOptions<Data> = {}): Converter {
  return feedConverter('atom', atomOf, options)
}

/**
 * Writes an RSS 2.0 feed.
 *
 * @example
 * app.get('/news', { produces: ['json', 'rss'] }, () => [{ title: 'Ikiru', url: '/movies/7' }])
 */
export function rss<Data = unknown>(options: FeedOptions<Data> = {}): Converter {
  return feedConverter('rss', rssOf, options)
}

function feedConverter<Data>(
  name: string,
  markupOf: (feed: CompleteFeed) => Markup,
  { feed = feedByConvention }: FeedOptions<Data>,
): Converter {
  if (typeof feed !== 'function')
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `${name}(): "feed" must be a function from the data to a feed.`,
    )
  return {
    name,
    mediaTypes: [`application/${name}+xml`],
    write: (data, context) =>
      documentOf(markupOf(completeFeed(feed(data as Data, context), context)), context),
  }
}
