-- +goose Up

-- One allergy, result, visit or other item of a patient's record.
CREATE TABLE chart_entries (
    id                uuid PRIMARY KEY,
    -- A keyed hash of what the source calls the item, by which a later import finds it again.
    identity          bytea NOT NULL UNIQUE,
    patient_id        uuid NOT NULL REFERENCES patients,
    part              text NOT NULL CHECK (part IN ('allergies', 'conditions', 'medications',
        'immunizations', 'results', 'visits', 'documents')),
    entered_in_error  boolean NOT NULL,
    -- What pages show, and the FHIR resource that it was read from. Both are encrypted.
    sealed_item       bytea NOT NULL,
    sealed_resource   bytea NOT NULL,
    digest            bytea NOT NULL,
    source_updated_at timestamptz,
    imported_at       timestamptz NOT NULL
);
CREATE INDEX ON chart_entries (patient_id, part);

-- What FHIR references have pointed at, so that a later import can follow them too.
-- A key with several targets is ambiguous, and is never followed.
CREATE TABLE import_links (
    organization_id uuid  NOT NULL REFERENCES organizations,
    key_hash        bytea NOT NULL,
    base            text  NOT NULL,
    -- A patient's id; a mark for a patient who was rejected; or the name of a practitioner, place or drug.
    target          text  NOT NULL,
    PRIMARY KEY (key_hash, organization_id, base, target)
);
