/* eslint-disable @typescript-eslint/ban-ts-comment -- The errors are there only in a program that does not import the library. */

/**
 * OpenAPI's `xml` keyword, which says how a value looks in XML.
 *
 * @example
 * const id = { type: 'integer', xml: { attribute: true } satisfies XmlKeyword }
 */
export interface XmlKeyword {
  /** The name of the element or attribute, in place of the property's. */
  name?: string | undefined
  /** The URI of its namespace. */
  namespace?: string | undefined
  prefix?: string | undefined
  attribute?: boolean | undefined
  /** Puts a list's items inside one element. */
  wrapped?: boolean | undefined
  nodeType?: 'element' | 'attribute' | 'text' | 'cdata' | 'none' | undefined
  /** Makes a list of scalars one text, with spaces between its items. */
  'x-list'?: boolean | undefined
}

/** These libraries take any value for a keyword, so other objects must pass. Start-up checks them. */
type OpenXmlKeyword = XmlKeyword | Record<string, unknown> | undefined

type Anything = NonNullable<unknown> | null | undefined
type Hinted = Anything | { xml?: OpenXmlKeyword; items?: Hinted; properties?: Record<string, Hinted> }

/** Takes every route's schemas. It only tells an editor where the keyword goes in those that are written in place. */
export interface SchemaHints {
  body?: Hinted
  response?: Anything | Record<string, Hinted>
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- TypeBox's own type, which cannot be named where it is not installed.
type TypeBoxKeyword = any

// A schema inherits from its options, so each one takes back TypeBox's own type for a keyword, and `Film.xml.name` compiles.
// `SchemaOptions` stays as it is: every schema inherits from it, those that apps declare too.
// @ts-ignore
declare module '@sinclair/typebox' {
  interface StringOptions {
    xml?: OpenXmlKeyword
  }
  interface NumberOptions {
    xml?: OpenXmlKeyword
  }
  interface IntegerOptions {
    xml?: OpenXmlKeyword
  }
  interface ArrayOptions {
    xml?: OpenXmlKeyword
  }
  interface ObjectOptions {
    xml?: OpenXmlKeyword
  }
  interface TString {
    xml?: TypeBoxKeyword
  }
  interface TNumber {
    xml?: TypeBoxKeyword
  }
  interface TInteger {
    xml?: TypeBoxKeyword
  }
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Declarations merge only if their parameters match.
  interface TArray<T> {
    xml?: TypeBoxKeyword
  }
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Declarations merge only if their parameters match.
  interface TObject<T> {
    xml?: TypeBoxKeyword
  }
}

// @ts-ignore
declare module 'typebox' {
  interface TSchemaOptions {
    xml?: OpenXmlKeyword
  }
}

// @ts-ignore
declare module 'zod/v4/core' {
  interface GlobalMeta {
    xml?: OpenXmlKeyword
  }
}
