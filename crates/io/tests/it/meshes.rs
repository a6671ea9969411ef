use meshfree_io::{Mesh, MeshFormat, Output};

fn square() -> Mesh {
    Mesh {
        vertices: vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.5], [0.0, 1.0, 0.0]],
        triangles: vec![[0, 1, 2], [0, 2, 3]],
    }
}

pub(crate) fn forms() -> Vec<(&'static str, Vec<u8>)> {
    let folder = tempfile::tempdir().unwrap();
    let mut output = Output::create(&folder.path().join("m"), &[]).unwrap();
    square().write(MeshFormat::of("m.ply".as_ref()).unwrap(), "u", &[0.0; 4], &mut output).unwrap();
    output.commit().unwrap();
    let mut stl = [&[b' '; 80][..], &2_u32.to_le_bytes()].concat();
    for corners in square().triangles {
        let numbers = corners
            .into_iter()
            .flat_map(|corner| square().vertices[corner as usize])
            .flat_map(|x| (x as f32).to_le_bytes());
        stl.extend([0; 12].into_iter().chain(numbers).chain([0; 2]));
    }
    let texts = [
        (
            "m.obj",
            "# a\r\nv 0 0 0\r\nv 1 0 0\r\nv 1 1 .5\r\nv 0 1 0 1\r\nvn 0 0 1\r\nf 1/1/1 2//1 \\\r\n -2 -1\r\n",
        ),
        ("m.OFF", "OFF\n4 1 0\n0 0 0\n1 0 0\n1 1 0.5\n0 1 0\n4 0 1 2 3 255 0 0\n"),
        (
            "m.ply",
            "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_index\nend_header\n0 0 0\n1 0 0\n1 1 0.5\n0 1 0\n4 0 1 2 3\n",
        ),
        (
            "m.stl",
            "solid s\nvertex 0 0 0\nvertex 1 0 0\nvertex 1 1 0.5\nvertex 0 0 0\nvertex 1 1 0.5\nvertex 0 1 0\nendsolid\n",
        ),
    ];
    texts
        .into_iter()
        .map(|(name, text)| (name, text.into()))
        .chain([("m.ply", std::fs::read(folder.path().join("m")).unwrap()), ("m.stl", stl)])
        .collect()
}

#[test]
fn every_format_gives_the_same_mesh() {
    for (name, bytes) in forms() {
        assert_eq!(Mesh::from_bytes(name, &bytes).unwrap(), square(), "{name}");
    }
}

#[test]
fn a_count_in_a_header_is_not_trusted() {
    let huge = b"ply\nformat binary_little_endian 1.0\nelement vertex 999999999999999\nproperty float x\nend_header\n1234";
    assert!(Mesh::from_bytes("m.ply", huge).unwrap_err().to_string().contains("cut short"));
    assert!(
        Mesh::from_bytes("m.off", b"OFF 999999999999 1 0\n0 0 0")
            .unwrap_err()
            .to_string()
            .contains("cut short")
    );
    assert!(
        Mesh::from_bytes("m.obj", b"v 0 0 0\nf 1 1 9\n")
            .unwrap_err()
            .to_string()
            .contains("line 2")
    );
}
