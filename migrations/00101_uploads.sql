-- +goose Up

-- A roster on its way in through the import page. All that came from the file is encrypted.
CREATE TABLE uploads (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    uploader_id     uuid NOT NULL REFERENCES people,
    stage           text NOT NULL CHECK (stage IN ('mapping', 'checking', 'checked', 'importing', 'imported')),
    -- Counts the passes over the file, so that a worker of an earlier one stops.
    pass            integer NOT NULL,
    total           integer NOT NULL,
    sealed_file     bytea CHECK ((sealed_file IS NULL) = (stage = 'imported')),
    sealed_plan     bytea NOT NULL,
    uploaded_at     timestamptz NOT NULL
);
CREATE INDEX ON uploads (uploader_id);

-- What the present pass made of each row.
CREATE TABLE upload_rows (
    upload_id uuid    NOT NULL REFERENCES uploads ON DELETE CASCADE,
    line      integer NOT NULL,
    outcome   text    NOT NULL CHECK (outcome IN ('added', 'changed', 'held', 'rejected', 'unchanged')),
    sealed    bytea,
    PRIMARY KEY (upload_id, line)
);

COMMENT ON TABLE uploads IS 'fleeting';
COMMENT ON TABLE upload_rows IS 'fleeting';
