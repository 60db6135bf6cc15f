export { atom, rss, type Feed, type FeedEntry, type FeedOptions } from './feed/feed.js'
export { xml, type XmlOptions } from './xml.js'
