import type { Readable } from 'node:stream'
import type { Body } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { encodeText } from '@fastify-conneg/model/internal/media'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { OutputBuffer } from '@fastify-conneg/model/internal/writing'
import type { ReplyAdapter } from '../reply-adapter.js'
import type { RenderedPage } from '../roles.js'

/** The buffers that contain UTF-8 text. They get the same `Content-Type` as a string. */
const textBuffers = new WeakSet<Uint8Array>()

/** Turns a buffer of text back into a string, for code that reads the body rather than sending it. */
export function asString<Given>(body: Given): Given | string {
  return textBuffers.has(body as Buffer) ? (body as Buffer).toString() : body
}

/** A shorter text is sent as a string, because Node then writes it together with the headers. */
const MIN_BUFFER_LENGTH = 2048

/** Turns written UTF-8 into a body. It stays a buffer where possible, which saves decoding and encoding it again. */
export function toTextBody(adapter: ReplyAdapter, buffer: OutputBuffer): Body {
  if (buffer.length < MIN_BUFFER_LENGTH || adapter.hasSendHooks) return buffer.toText()
  const bytes = buffer.toBuffer()
  textBuffers.add(bytes)
  return bytes
}

/** A reply, or an object that sets a reply's `Content-Type`. */
export interface ContentTypeSetter {
  type(contentType: string): unknown
}

/** Sets `Content-Type` for a written body, and returns the body in a form that Fastify can send. */
export function applyContentType(reply: ContentTypeSetter, body: Body, offer: Offer): Body {
  if (typeof body === 'string') {
    reply.type(offer.textContentType)
    return offer.charset === 'utf-8' ? body : encodeText(body, offer.charset)
  }
  if (body instanceof Uint8Array) {
    reply.type(textBuffers.has(body) ? offer.textContentType : offer.mediaType)
    return Buffer.isBuffer(body) ? body : Buffer.from(body.buffer, body.byteOffset, body.byteLength)
  }
  reply.type(offer.mediaType)
  if (typeof (body as Partial<Readable> | undefined)?.pipe === 'function') return body
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `The writer for "${offer.parsed.essence}" gave no string, Uint8Array or stream.`,
  )
}

/** Like `applyContentType`, for a rendered page. The page may have another type than the requested one. */
export function applyPageContentType(reply: ContentTypeSetter, rendered: RenderedPage, offer: Offer): Body {
  return isObject(rendered) && 'sentAs' in rendered
    ? applyContentType(reply, rendered.body, rendered.sentAs)
    : applyContentType(reply, rendered, offer)
}
