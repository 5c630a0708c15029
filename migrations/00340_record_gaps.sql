-- +goose Up

-- Something that an import should have brought into a part of a record, and did not.
CREATE TABLE record_gaps (
    patient_id        uuid NOT NULL REFERENCES patients,
    part              text NOT NULL,
    kind              text NOT NULL CHECK (kind IN ('item', 'part', 'record')),
    -- A keyed hash of what the source calls the item. The other kinds have no item, and all hash alike.
    item              bytea NOT NULL,
    -- A gap that a sensitive item left is shown only to those who could have seen the item.
    sensitive         boolean NOT NULL,
    source_updated_at timestamptz,
    -- The latest import to leave the gap, which cannot also mend it.
    import_id         uuid NOT NULL,
    PRIMARY KEY (patient_id, part, kind, item, sensitive)
);
