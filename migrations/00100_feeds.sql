-- +goose Up

-- A file that was merged into another keeps its row and its retired MRN, and nothing else happens to it.
ALTER TABLE patients ADD merged_into uuid REFERENCES patients CHECK (merged_into <> id);
CREATE INDEX ON patients (merged_into) WHERE merged_into IS NOT NULL;
CREATE INDEX ON import_links (target);

-- Retired MRNs that no file has any more, so that an old export does not add their patient again.
CREATE TABLE former_mrns (
    mrn_key    text NOT NULL,
    patient_id uuid NOT NULL REFERENCES patients,
    PRIMARY KEY (mrn_key, patient_id)
);

-- What a hospital system said that could show an account someone else's record, and what a person decided.
CREATE TABLE held_changes (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    kind            text NOT NULL CHECK (kind IN ('birth_date', 'merge')),
    source          text NOT NULL CHECK (source IN ('roster', 'hl7', 'fhir')),
    -- In a merge, patient_id is the file that the hospital keeps and other_id the one it retires, if that is on file.
    patient_id      uuid NOT NULL REFERENCES patients,
    other_id        uuid REFERENCES patients CHECK (other_id IS NULL OR kind = 'merge'),
    -- The new birth date, or the retired MRN.
    subject         text NOT NULL,
    -- The other details that came with a new birth date, encrypted.
    sealed_update   bytea,
    raised_at       timestamptz NOT NULL,
    state           text NOT NULL CHECK (state IN ('open', 'accepted', 'declined', 'withdrawn')),
    decided_by      uuid REFERENCES people CHECK ((decided_by IS NOT NULL) = (state IN ('accepted', 'declined'))),
    decided_at      timestamptz,
    note            text NOT NULL
);
CREATE INDEX ON held_changes (patient_id);
CREATE INDEX ON held_changes (other_id) WHERE other_id IS NOT NULL;
CREATE INDEX ON held_changes (organization_id, state);

-- Keyed hashes of the HL7 messages already applied.
CREATE TABLE hl7_messages (
    digest      bytea PRIMARY KEY,
    received_at timestamptz NOT NULL
);
CREATE INDEX ON hl7_messages (received_at);

-- The times in the newest HL7 message about each MRN, which is in lower case.
CREATE TABLE hl7_latest (
    organization_id uuid NOT NULL REFERENCES organizations,
    mrn             text NOT NULL,
    recorded_at     timestamptz NOT NULL,
    sent_at         timestamptz NOT NULL,
    PRIMARY KEY (organization_id, mrn)
);
