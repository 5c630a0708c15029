-- +goose Up

-- An entry is an item's identity, and what is known of its leading version. Rows from before this
-- migration have reading 0 and still hold their resource, until they are read again.
ALTER TABLE chart_entries
    ALTER sealed_resource DROP NOT NULL,
    -- The version of the reader that made sealed_item.
    ADD reading     integer NOT NULL DEFAULT 0,
    -- The record's change counter when the leading version arrived.
    ADD change      bigint NOT NULL DEFAULT 0,
    ADD happened_at timestamptz,
    -- When a delay starts.
    ADD reported_at timestamptz,
    -- Its labels, kinds and codes, as keyed hashes that are salted by patient.
    ADD tags        bigint[] NOT NULL DEFAULT '{}',
    -- The little that is needed to put it in order.
    ADD sealed_card bytea,
    -- By these an item is recognized when it comes under another identity.
    ADD likeness    bytea,
    ADD sourced     boolean NOT NULL DEFAULT false,
    ADD import_id   uuid,
    ADD CHECK ((reading = 0) = (sealed_resource IS NOT NULL));
CREATE INDEX ON chart_entries (reading, patient_id);
CREATE INDEX ON chart_entries (likeness) WHERE likeness IS NOT NULL;

-- The other identities under which an item has come.
CREATE TABLE chart_aliases (
    identity bytea PRIMARY KEY,
    entry_id uuid NOT NULL REFERENCES chart_entries
);

-- Every form in which an item has been sent. The entry's digest names the one that leads.
CREATE TABLE chart_versions (
    entry_id          uuid NOT NULL REFERENCES chart_entries,
    digest            bytea NOT NULL,
    -- Whose this version was said to be, which a later one may correct.
    patient_id        uuid NOT NULL REFERENCES patients,
    source_updated_at timestamptz,
    first_seen_at     timestamptz NOT NULL,
    -- The resource without its attachments' data, and how it was read when it came.
    sealed_resource   bytea NOT NULL,
    sealed_item       bytea NOT NULL,
    PRIMARY KEY (entry_id, digest)
);

-- An attachment, a piece at a time. An item's versions share a file that did not change.
CREATE TABLE chart_chunks (
    entry_id uuid NOT NULL REFERENCES chart_entries,
    file     bytea NOT NULL,
    position integer NOT NULL,
    sealed   bytea NOT NULL,
    PRIMARY KEY (entry_id, file, position)
);
ALTER TABLE chart_chunks ALTER sealed SET STORAGE EXTERNAL;

-- The keys that an item has, and those that it points at. They meet in whichever order the items arrive.
CREATE TABLE chart_links (
    entry_id uuid NOT NULL REFERENCES chart_entries,
    kind     text NOT NULL CHECK (kind IN ('self', 'member', 'within', 'replaces', 'mentions')),
    key      bigint NOT NULL,
    PRIMARY KEY (entry_id, kind, key)
);
CREATE INDEX ON chart_links (key) WHERE kind = 'self';

-- Whether a record's restrictions and lists are up to date. A reader locks the row to keep them so.
CREATE TABLE chart_records (
    patient_id      uuid PRIMARY KEY REFERENCES patients,
    changes         bigint NOT NULL DEFAULT 0,
    -- What they were worked out from, and when a delay or a course of medication next ends.
    settled_changes bigint,
    settled_policy  bytea,
    settled_until   timestamptz
);

-- The items that not everyone may see: 1 sensitive, 2 for the patient only, 3 for nobody.
CREATE TABLE chart_restrictions (
    patient_id uuid NOT NULL REFERENCES chart_records,
    entry_id   uuid NOT NULL,
    audience   smallint NOT NULL CHECK (audience BETWEEN 1 AND 3),
    PRIMARY KEY (entry_id, patient_id)
);
CREATE INDEX ON chart_restrictions (patient_id);

-- The rows of a part, or the items of a topic, in order. A reader gets the list of the highest
-- clearance that is not above their own.
CREATE TABLE chart_lists (
    patient_id     uuid NOT NULL REFERENCES chart_records,
    name           bigint NOT NULL,
    clearance      smallint NOT NULL CHECK (clearance BETWEEN 0 AND 2),
    -- Entries' IDs end to end. They are not compressed, so that a page of them is read by itself.
    entries        bytea NOT NULL,
    sealed_outline bytea NOT NULL,
    PRIMARY KEY (patient_id, name, clearance)
);
ALTER TABLE chart_lists ALTER entries SET STORAGE EXTERNAL;

-- An item that its patient has marked private, or that a privacy officer withholds.
CREATE TABLE chart_marks (
    id         uuid PRIMARY KEY,
    patient_id uuid NOT NULL REFERENCES patients,
    -- An entry's ID, unless the item was read live.
    item_id    uuid NOT NULL,
    live       boolean NOT NULL,
    kind       text NOT NULL CHECK (kind IN ('private', 'withheld')),
    made_at    timestamptz NOT NULL,
    -- What the source calls the item, and the officer's reason.
    sealed     bytea NOT NULL,
    UNIQUE (patient_id, item_id, kind)
);

-- What an organization's own security labels mean: 1 sensitive, 3 for nobody.
CREATE TABLE local_labels (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    -- Empty for the code in any system.
    system          text NOT NULL,
    code            text NOT NULL CHECK (code <> ''),
    audience        smallint NOT NULL CHECK (audience IN (1, 3)),
    UNIQUE (organization_id, system, code)
);
