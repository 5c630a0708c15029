-- +goose Up

CREATE TABLE evidence (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    person_id       uuid NOT NULL REFERENCES people,
    purpose         text NOT NULL CHECK (purpose IN ('identity', 'delegation', 'registration', 'investigation')),
    -- The call, delegation, registration or case that the document supports.
    matter_id       uuid NOT NULL,
    label           text NOT NULL,
    media_type      text NOT NULL CHECK (media_type IN ('application/pdf', 'image/jpeg', 'image/png')),
    size            integer NOT NULL CHECK (size > 0),
    sha256          text NOT NULL CHECK (length(sha256) = 64),
    stored_by       uuid NOT NULL REFERENCES people,
    stored_at       timestamptz NOT NULL,
    sealed          bytea NOT NULL
);
-- Ciphertext does not compress.
ALTER TABLE evidence ALTER sealed SET STORAGE EXTERNAL;
CREATE INDEX ON evidence (matter_id);
CREATE INDEX ON evidence (person_id);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON evidence
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Uploads waiting for the rest of their form. They can be chosen again, so they skip the log.
CREATE UNLOGGED TABLE staged_files (
    id         uuid PRIMARY KEY,
    staged_by  uuid NOT NULL,
    media_type text NOT NULL,
    expires_at timestamptz NOT NULL,
    sealed     bytea NOT NULL
);
ALTER TABLE staged_files ALTER sealed SET STORAGE EXTERNAL;
